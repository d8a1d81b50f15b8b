"""Flows as a linear program, for cases whose rules go beyond a min-cost flow."""
