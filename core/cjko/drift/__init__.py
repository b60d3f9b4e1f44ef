"""Demand that grows or shifts: carrying a history forward, and testing that on the history itself."""
