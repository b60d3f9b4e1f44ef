"""From conf/, a user's YAML file and the command line to one checked request."""
