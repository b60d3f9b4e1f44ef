"""The MLflow runs that a user's own solver opens by itself, as `mlflow.log_metric` does."""

import math
import sys

_taken: set[str] = set()  # MLflow remembers its last run from one of a worker's trials to the next.


def take_logged_metrics() -> dict[str, float]:
    """End the runs that the solver left open, so that the next trial has its own, and return the last one's metrics."""
    if "mlflow" not in sys.modules:  # Importing it takes seconds.
        return {}
    import mlflow

    try:
        while mlflow.active_run():
            mlflow.end_run()
        run = mlflow.last_active_run()
    except Exception as fault:  # The user's own store may fail in any way, and the plan stands all the same.
        sys.stderr.write(f"cjko could not read the solver's own MLflow run: {fault}\n")
        return {}
    if run is None or run.info.run_id in _taken:
        return {}
    _taken.add(run.info.run_id)
    return {name: value for name, value in run.data.metrics.items() if math.isfinite(value)}
