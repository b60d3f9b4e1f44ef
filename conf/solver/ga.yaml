# @package _global_
# A genetic algorithm on the openings, then cJKO and cone programmes on the best few.
solver: ga
time_limit: null
ga:
  generations: 200
  population: 40
  crossover_rate: 0.6
  mutation_rate: 0.25
  crossover: uniform
  mutation: swap
  stall: 15
