# @package _global_
# The outer approximation of Wang et al. (arXiv:2111.15057).
solver: oa
time_limit: 60
