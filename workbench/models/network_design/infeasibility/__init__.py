"""Infeasibility checks, which say why a case has no plan: the rule to relax, and by how much."""
