# The paper's Tables 7 and 8 and Figures 4 to 8. Each of the ten runs has its own demand history.
instance: [table3_15x15x3, table3_40x40x5]
epsilon: [0.025, 0.05, 0.1, 0.5]
seed: range(10)
instance.history_seed: ${seed}
