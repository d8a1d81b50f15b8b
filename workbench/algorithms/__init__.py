"""Algorithms that know genes and matrices, not supply chains."""
