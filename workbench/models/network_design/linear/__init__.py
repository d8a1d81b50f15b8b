"""Flows as a linear program, for cases whose rules go beyond a plain min-cost flow."""
