"""A case as arrays: its sites, goods and lanes."""
