"""The proven bound, and the Lagrangian relaxation that it rests on. The search of `ga` uses that too."""
