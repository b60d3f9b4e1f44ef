"""The solvers that `ga` is compared with. Their plans are certified like any other, and may fail."""
