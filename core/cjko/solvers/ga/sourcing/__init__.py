"""Single sourcing: a search for the one slot that serves each customer."""
