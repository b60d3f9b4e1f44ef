"""The solvers that `ga` is measured against."""
