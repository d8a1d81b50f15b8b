"""Figures and maps of runs."""
