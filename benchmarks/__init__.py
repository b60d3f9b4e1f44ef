"""Measures the figures in docs/benchmarks.md. Run `make benchmark` and `make benchmark-scale` on a quiet machine."""
