"""The search for good openings: the genetic algorithm, and the local search after it."""
