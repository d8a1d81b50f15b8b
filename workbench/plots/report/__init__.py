"""HTML reports, and saving to any type of file."""
