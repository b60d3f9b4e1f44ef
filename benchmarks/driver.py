"""One sweep in a process of its own, with a solver that returns at once. Prints what it measured, as JSON.

python -m benchmarks.driver FILES OVERRIDE...   FILES is "all", or "few" to spare the disk.
"""

import json
import sys
import time
from dataclasses import replace
from functools import cache

from benchmarks.harness import peak_megabytes
from cjko_sweep.cli.observer import Terminal
from cjko_sweep.execution.task import full_solve
from cjko_sweep.grid.sources import TrialInputs
from cjko_sweep.grid.trial import Trial
from cjko_sweep.store.outcome import Delivery
from cjko_sweep.studies.sweep import plan_sweep, run_job


@cache
def real_delivery() -> Delivery:
    """What a solve of 15×15×3 delivers."""
    return full_solve(next(iter(plan_sweep([], None).grid)), TrialInputs())


if __name__ == "__main__":
    delivery = real_delivery()
    if sys.argv[1] == "few":
        delivery = replace(delivery, files={name: delivery.files[name] for name in ("plan.json", "history.csv")})

    def at_once(trial: Trial, inputs: TrialInputs) -> Delivery:
        return delivery

    start = time.time()
    run_job(plan_sweep(sys.argv[2:], None), Terminal(), at_once)
    print(json.dumps({"start": start, "end": time.time(), "megabytes": peak_megabytes()}))
