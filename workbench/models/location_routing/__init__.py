"""Which depots to open, and which vehicle routes to drive from them."""
