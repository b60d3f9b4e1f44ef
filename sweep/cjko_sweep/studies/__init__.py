"""Sweeps, tunings and calibrations. Each is a grid of trials and an analysis of their outcomes."""
