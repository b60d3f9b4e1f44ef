# @package _global_
# The scenario MILP, which trusts the history.
solver: saa
time_limit: 60
