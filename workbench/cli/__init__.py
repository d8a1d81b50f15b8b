"""The command line: it prints, and never computes."""
