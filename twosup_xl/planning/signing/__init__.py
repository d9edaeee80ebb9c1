"""Sign a contract: the search for Q and S, and the figures that a plan states."""
