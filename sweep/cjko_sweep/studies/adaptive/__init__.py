"""Adaptive tuning: Optuna suggests settings, and they race over the problems."""
