"""Contracts: policies tried on many futures at once, and the search for the best of them."""
