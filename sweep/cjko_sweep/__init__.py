"""Grids of cjko solves, run on Ray, stored on disk and mirrored to MLflow.

`run` is the public interface. Everything in the submodules may change.
"""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow as pa

__all__ = ["run"]


def run(overrides: Sequence[str] = (), *, config: str | PathLike[str] | None = None) -> "pa.Table":
    """Do what `cjko sweep` does, and return results.parquet. Bad input raises a `cjko.Error`.

    A trial that fails raises nothing: see its `status` and `error`. If this process has already called `ray.init`,
    the trials run on that Ray.

    Args:
        overrides: As on the command line, such as ["epsilon=0.05,0.1", "seed=range(3)"].
        config: A YAML file of settings, as for `--config`.
    """
    # Imported here, so that `cjko --help` and Ray's workers do not wait for it.
    from cjko_sweep.studies.sweep import run_sweep

    return run_sweep(overrides, config).table()
