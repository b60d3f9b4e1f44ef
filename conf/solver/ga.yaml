# @package _global_
# A genetic algorithm on the openings, then cJKO and cone programmes on the best few.
solver: ga
