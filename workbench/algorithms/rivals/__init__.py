"""The textbook metaheuristics that harmony search is compared with."""
