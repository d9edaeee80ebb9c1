"""method=exact: the law of the position above S, and the measures that follow from it."""
