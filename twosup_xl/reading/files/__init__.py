"""Files of each format, opened as sheets of cells."""
