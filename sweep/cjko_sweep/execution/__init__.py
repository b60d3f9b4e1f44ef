"""Running trials on Ray: the nodes, the connection to them, the scheduler and the task."""
