"""The two config files that a tuning ends with: the best levels, and what the confirmation supports."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from cjko.keys import Kind
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import is_method, kind_of
from cjko_sweep.settings.request import Case
from cjko_sweep.studies.taguchi.planning import Tuning, tuned

ADVICE_FILES = ("best.yaml", "recommended.yaml")


def advice_files(tuning: Tuning, found: Mapping[str, Any]) -> dict[str, bytes]:
    """The confirmation tests the best levels together, so they are recommended together or not at all."""
    baseline, confirmation = tuning.baseline[0], found["confirmation"]
    (at_best,) = tuned([baseline], found["best_levels"])
    best = {key: values[0] for key, values in at_best.axes.items() if key in tuning.factors or is_method(key)}
    recommended = {"solver": groups.DEFAULT_SOLVER} | _method(at_best if confirmation["better"] else baseline)
    advice = "Use the best levels." if confirmation["better"] else "Keep the defaults."
    contents = (
        _config("The best levels that cjko tune found. Use them with --config.", best),
        _config(f"{advice} {confirmation['verdict']}", recommended),
    )
    return dict(zip(ADVICE_FILES, contents, strict=True))


def _method(case: Case) -> dict[str, Any]:
    return {key: values[0] for key, values in case.axes.items() if is_method(key)}


def _config(comment: str, settings: Mapping[str, Any]) -> bytes:
    """Its paths are absolute, since those of a config file start from its own folder."""
    written = {
        key: str(Path(value).expanduser().absolute()) if value and kind_of(key) is Kind.PATH else value
        for key, value in settings.items()
    }
    head = textwrap.fill(comment, 120, initial_indent="# ", subsequent_indent="# ")
    return f"{head}\n{yaml.safe_dump(written, sort_keys=False, allow_unicode=True)}".encode()
