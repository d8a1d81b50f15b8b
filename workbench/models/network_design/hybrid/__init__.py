"""The tuned search, `hybrid`."""
