"""The store of runs and studies."""
