"""Order today: the one decision, and what a buyer should know beside it."""
