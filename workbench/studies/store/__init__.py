"""The store of runs, studies and the cases that users bring to the app."""
