"""Cases, models, budgets and results: what every other layer is written in."""
