# @package _global_
# The method as published, at the levels that the paper's tuning chose.
solver: paper
time_limit: 60
ga:
  generations: 300
  population: 120
  crossover_rate: 0.9
  mutation_rate: 0.25
  crossover: uniform
  mutation: swap
  stall: null
