"""The Lagrangian relaxation, which `hybrid`, `exact` and the `lagrangian` baseline all use."""
