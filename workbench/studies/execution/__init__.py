"""Carry a study out: jobs, worker pools and resuming."""
