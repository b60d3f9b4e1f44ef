# Every key, with its default. docs/settings.md explains them.
defaults:
  - _self_
  - instance: table3_15x15x3
  - solver: ga

# The network: generated, or read from `data`.
instance:
  scenarios: 50
  seed: 1
  history_seed: null
data: null
test_demand: null

# How tables are read.
cost_per_km: null
max_km: null
periods: null
demand_every: null
encoding: null
decimal: null
date_order: null

# The service that a plan must give. null keeps the network's own.
coverage: null
coverage_per: null
reliability: null
integer_stock: null

# How far the future may differ from the history: radius = cjko.steps × √epsilon.
epsilon: 0.05
radius: null
cjko:
  steps: 10
  method: closed_form

seed: 0

# The keys below say how to run, and never change a result.
experiment: null
out: null
report: true
plan: null
ray:
  address: null
  cpus: null
  wait: 20
trial:
  timeout: null
  retries: 2
tracking:
  enabled: true
  uri: sqlite:///results/mlflow.db
  experiment: null
ui:
  port: 5000
calibrate:
  folds: 4
  confidence: 0.9
taguchi:
  # Any keys that a sweep can vary: up to seven with three levels, and one with two.
  factors:
    ga.generations: [100, 200, 300]
    ga.population: [80, 120, 160]
    ga.crossover_rate: [0.3, 0.6, 0.9]
    ga.mutation_rate: [0.05, 0.15, 0.25]
    ga.crossover: [one_point, two_point, uniform]
    ga.mutation: [pairwise, swap, inversion]
