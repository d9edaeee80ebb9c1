"""Cells and files as people type them, turned into clean values."""
