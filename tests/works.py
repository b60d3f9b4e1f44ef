"""Trials that misbehave on purpose. Ray's workers import them from here."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cjko_sweep.execution.task import full_solve


@dataclass(frozen=True)
class Scripted:
    """Notes each start in `folder`, and then does what the file there that is named for the trial's seed says."""

    folder: Path

    def __call__(self, trial, inputs):
        (self.folder / "threads").write_text(os.environ["OMP_NUM_THREADS"])
        with (self.folder / "starts").open("a") as starts:
            starts.write(f"{trial['seed']} {os.getppid()}\n")
        order = self.folder / str(trial["seed"])
        match order.read_text() if order.exists() else "":
            case "raise":
                raise ValueError("a fault of this trial")
            case "exhaust":
                np.ones(10**16)
            case "die once":
                order.unlink()
                os.kill(os.getpid(), signal.SIGKILL)
            case "die":
                os.kill(os.getpid(), signal.SIGKILL)
            case "spin":
                sum(range(10**15))  # Compiled code, which no Python exception can interrupt.
            case "wait":
                while order.exists():
                    time.sleep(0.05)
        return full_solve(trial, inputs)

    def order(self, seeds, what):
        for seed in seeds:
            (self.folder / str(seed)).write_text(what)

    def release(self):
        for order in self.folder.glob("[0-9]*"):
            order.unlink()

    def starts(self):
        """The seed and the node's process of each start so far."""
        path = self.folder / "starts"
        return [tuple(map(int, line.split())) for line in path.read_text().splitlines()] if path.exists() else []

    def seeds(self):
        return sorted(seed for seed, _ in self.starts())
