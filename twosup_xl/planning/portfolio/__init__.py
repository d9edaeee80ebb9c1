"""Join items into a portfolio: the choice of suppliers, shared limits, and the risk of a whole deal."""
