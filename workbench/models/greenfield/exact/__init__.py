"""Proofs for one new site, and for tiny cases."""
