"""A user's own solver, packed so that it runs on a worker that has none of their files, and known by its source."""
