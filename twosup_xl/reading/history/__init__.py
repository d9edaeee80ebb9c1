"""Sheets of past demand, in any layout, turned into a History."""
