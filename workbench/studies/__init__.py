"""Studies: each is a list of runs and their analysis."""
