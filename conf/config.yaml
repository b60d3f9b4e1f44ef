# The keys and their defaults are declared in code, and come in as cjko_schema. docs/settings.md lists them.
# A key that is set here changes its default.
defaults:
  - cjko_schema
  - _self_
  - instance: table3_15x15x3
  - solver: ga

taguchi:
  # Any keys that a sweep can vary: up to seven with three levels, and one with two.
  factors:
    ga.generations: [100, 200, 300]
    ga.population: [80, 120, 160]
    ga.crossover_rate: [0.3, 0.6, 0.9]
    ga.mutation_rate: [0.05, 0.15, 0.25]
    ga.crossover: [one_point, two_point, uniform]
    ga.mutation: [pairwise, swap, inversion]
