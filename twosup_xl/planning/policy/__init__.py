"""Policies simulated on futures, for batches of items. Signing, ordering and the backtest all stand on this."""
