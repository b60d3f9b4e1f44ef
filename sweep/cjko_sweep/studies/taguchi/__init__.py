"""Taguchi tuning: a grid of levels for the scheduler, and its analysis."""
