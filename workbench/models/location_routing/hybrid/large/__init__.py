"""The hybrid for large cases, which never holds a matrix of all places."""
