"""The paper's own algorithms."""
