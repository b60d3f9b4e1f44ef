"""A facility location problem with one scenario that stands in for the real one, and its Lagrangian relaxation."""
