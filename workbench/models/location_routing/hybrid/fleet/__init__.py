"""Ruin and recreate for a fleet: kinds of vehicle, time, reach and unmet demand. Basic cases compile none of it."""
