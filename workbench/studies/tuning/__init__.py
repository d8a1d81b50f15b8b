"""Studies of one algorithm's parameters."""
