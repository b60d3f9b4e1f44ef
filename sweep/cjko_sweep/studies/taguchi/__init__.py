"""Taguchi tuning: an L18 grid for the scheduler, its analysis, and a confirmation on fresh seeds."""
