"""`solver=ga`: a genetic algorithm on the openings, a compiled decoder, and an exact finish."""
