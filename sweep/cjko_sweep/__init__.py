"""Grids of cjko solves, run on Ray, stored on disk and mirrored to MLflow.

`run`, `calibrate`, `tune` and `compare` are the public interface. Everything in the submodules may change. Each does
what its command does, says so on standard error, and raises a `cjko.Error` for bad input. If this process has already
called `ray.init`, the trials run on that Ray.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

# Each function imports what it needs, so that `cjko --help` and Ray's workers do not wait for it.
if TYPE_CHECKING:
    import pyarrow as pa

    from cjko import Instance, Plan

__all__ = ["calibrate", "compare", "run", "tune"]

_Solvers = Mapping[str, Callable[..., "Plan | None"]]


def run(
    overrides: Sequence[str] = (),
    *,
    config: str | PathLike[str] | None = None,
    instances: Iterable["Instance"] | None = None,
    solvers: _Solvers | None = None,
) -> "pa.Table":
    """Do what `cjko sweep` does, and return results.parquet. A trial that fails raises nothing: see its `status`.

    Args:
        overrides: As on the command line, such as ["epsilon=0.05,0.1", "seed=range(3)"].
        config: A YAML file of settings, as for `--config`.
        instances: Networks to sweep over, beside any that `data=` names.
        solvers: Your own functions by name, as for `cjko.solve`. They run beside any that `solver=` names, unless
            that picks among them, as in "solver=ga,greedy".
    """
    from cjko_sweep.cli.observer import Terminal
    from cjko_sweep.cli.terminal import showing_notices
    from cjko_sweep.grid.sources import Sources
    from cjko_sweep.studies.sweep import plan_sweep, run_job

    with showing_notices():
        return run_job(plan_sweep(overrides, config, Sources.holding(instances, solvers)), Terminal()).table()


def calibrate(
    overrides: Sequence[str] = (),
    *,
    config: str | PathLike[str] | None = None,
    instance: "Instance | None" = None,
    solvers: _Solvers | None = None,
) -> tuple[dict[str, Any], "Plan | None"]:
    """Do what `cjko calibrate` does. The arguments are those of `run`, for one instance and one solver.

    Returns:
        The content of calibration.json, and the plan at the chosen `radius`. If no radius meets the target, both of
        those are None and `reason` says why.
    """
    from cjko_sweep.cli.observer import Terminal
    from cjko_sweep.cli.terminal import showing_notices
    from cjko_sweep.grid.sources import Sources
    from cjko_sweep.studies.calibrate import calibration

    sources = Sources.holding(None if instance is None else [instance], solvers)
    with showing_notices():
        done = calibration.calibrate(calibration.plan_calibration(overrides, config, sources), Terminal())
    return done.found, done.plan


def tune(
    overrides: Sequence[str] = (),
    *,
    config: str | PathLike[str] | None = None,
    instances: Iterable["Instance"] | None = None,
    solvers: _Solvers | None = None,
) -> dict[str, Any]:
    """Do what `cjko tune` does. The arguments are those of `run`.

    Returns:
        The content of taguchi.json or, with `tune.space`, of tuning.json.
    """
    from cjko_sweep.cli.observer import Terminal
    from cjko_sweep.cli.terminal import showing_notices
    from cjko_sweep.grid.sources import Sources
    from cjko_sweep.studies.tuning.planning import plan_tuning
    from cjko_sweep.studies.tuning.tune import tune

    with showing_notices():
        return tune(plan_tuning(overrides, config, Sources.holding(instances, solvers)), Terminal()).found


def compare(*folders: str | PathLike[str], best_known: str | PathLike[str] | None = None) -> dict[str, Any]:
    """Do what `cjko compare` does, and return the content of comparison.json.

    Args:
        folders: Of one sweep or several. The tables and figures are written into the first.
        best_known: A table of best-known costs, in place of those that the sweeps were given.
    """
    from pathlib import Path

    from cjko.errors import InputError
    from cjko.files.best_known import read_best_known
    from cjko_sweep.cli.terminal import showing_notices
    from cjko_sweep.report.comparison import write_comparison

    if not folders or not all(isinstance(folder, str | PathLike) for folder in folders):
        raise InputError('compare takes the folders of sweeps, as in compare("results/ours", "results/theirs").')
    with showing_notices():
        known = read_best_known(Path(best_known).expanduser()) if best_known else ()
        return write_comparison([Path(folder).expanduser() for folder in folders], known)
