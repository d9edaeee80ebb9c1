"""Policies run through a contract on many demand paths at once, and the search for the best of them."""
