"""From checked settings to trials, with the data and the solvers that they refer to."""
