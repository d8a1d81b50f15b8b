"""The Plan page: which sites to open, for a planner."""
