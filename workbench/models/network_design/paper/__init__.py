"""The algorithm of Rahimi et al."""
