"""A contract's calendar, the stock on a given day, and both together with a forecast."""
