"""A history or a planner's forecast in, futures out."""
