# @package _global_
# The MILP that meets every customer's largest observed demand at once.
solver: robust
time_limit: 60
