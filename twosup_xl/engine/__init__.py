"""Stock stepped through time: the state, the ordering rules and the ledger."""
