"""The figures and tables of the Learn page."""
