"""The run loop: what an algorithm is given, what it yields, and how it is driven."""
