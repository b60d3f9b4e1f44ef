"""The problem, its plans, and the exact judgement of a plan."""
