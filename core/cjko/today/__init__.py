"""Today's network, priced by the same rules as a plan, and what the plan changes."""
