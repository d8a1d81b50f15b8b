"""Any function of a vector as a model: the usual test functions, and a user's own."""
