"""The two config files that a tuning ends with: the best levels, and what the confirmation supports."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from cjko.settings.keys import Kind
from cjko_sweep.grid.building import is_used
from cjko_sweep.grid.trial import shown
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import is_method, kind_of
from cjko_sweep.settings.request import Case
from cjko_sweep.studies.tuning.planning import TuningJob

ADVICE_FILES = ("best.yaml", "recommended.yaml")


def advice_files(tuning: TuningJob, levels: Mapping[str, Any], confirmation: Mapping[str, Any]) -> dict[str, bytes]:
    """The confirmation tests the best levels together, so they are recommended together or not at all."""
    baseline = tuning.searched[0]
    (at_best,) = tuning.at([baseline], levels)
    of_the_problem = {key: level for key, level in levels.items() if not is_method(key)}
    best = _method(tuning, at_best) | of_the_problem
    recommended = {"solver": groups.DEFAULT_SOLVER} | _method(tuning, at_best if confirmation["better"] else baseline)
    advice = "Use these settings." if confirmation["better"] else "Keep the defaults."
    contents = (
        _config("The best settings that cjko tune found. Use them with --config.", best),
        _config(f"{advice} {confirmation['verdict']}", recommended),
    )
    return dict(zip(ADVICE_FILES, contents, strict=True))


def settings_line(settings: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={shown(value)}" for key, value in settings.items())


def advice_line(confirmation: Mapping[str, Any]) -> str:
    return f"{confirmation['verdict']} So {'use them' if confirmation['better'] else 'keep the defaults'}."


def _method(tuning: TuningJob, case: Case) -> dict[str, Any]:
    """The case's settings of its solver, without those that the solver has no use for."""
    solver = case.axes.get("solver", [groups.DEFAULT_SOLVER])[0]
    packed = tuning.job.sources.packed_solvers.get(solver)
    return {key: values[0] for key, values in case.axes.items() if is_method(key) and is_used(key, solver, packed)}


def _config(comment: str, settings: Mapping[str, Any]) -> bytes:
    """Its paths are absolute, since those of a config file start from its own folder."""
    written = {
        key: str(Path(value).expanduser().absolute()) if value and kind_of(key) is Kind.PATH else value
        for key, value in settings.items()
    }
    for key, value in written.items():
        if isinstance(value, str) and "," in value:  # It would be taken for a list of values.
            written[key] = [value]
    head = textwrap.fill(comment, 120, initial_indent="# ", subsequent_indent="# ")
    return f"{head}\n{yaml.safe_dump(written, sort_keys=False, allow_unicode=True)}".encode()
