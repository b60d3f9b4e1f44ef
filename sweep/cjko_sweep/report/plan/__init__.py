"""One plan as a planner sees it: the decision, the map, and demand against stock."""
