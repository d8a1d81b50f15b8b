"""Tables, benchmark formats, exports and the store of runs."""
