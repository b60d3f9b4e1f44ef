"""Choosing the radius: plans are fitted to one part of the history and tested on another."""
