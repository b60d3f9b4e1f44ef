"""What a sweep keeps: its folder, each trial's outcome, and the table of results."""
