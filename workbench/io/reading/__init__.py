"""From files to raw sheets to matched tables."""
