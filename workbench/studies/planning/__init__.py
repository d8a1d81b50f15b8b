"""The answer to a planner's question: which sites, at what cost, and what else comes close."""
