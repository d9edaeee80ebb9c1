"""Files and ranges as people make them in, items and histories out."""
