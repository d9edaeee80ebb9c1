"""The mathematics of one item. Knows nothing else in the package and does no I/O."""
