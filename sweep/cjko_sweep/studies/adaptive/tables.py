"""tuning.json as tables and sentences, for the terminal and the report."""

import math
from collections.abc import Mapping
from typing import Any

from cjko.errors import count, listing
from cjko_sweep.grid.trial import shown
from cjko_sweep.studies.summary import TextTable, seconds
from cjko_sweep.studies.tuning.advice import advice_line, settings_line

_MOST_SETTINGS = 10


def race_tables(found: Mapping[str, Any]) -> dict[str, TextTable]:
    tables = {"The settings that came furthest": _leaders(found)}
    if len(found["importance"]) > 1:
        rows = [[key, f"{share:.0%}"] for key, share in found["importance"].items()]
        tables["Which keys mattered: an estimate of each one's share in what sets good settings apart"] = TextTable(
            ["key", "share"], rows
        )
    return tables


def race_verdict(found: Mapping[str, Any]) -> list[str]:
    if not found["best_levels"]:
        return [found["reason"], *found["notes"]]
    lines = [f"Best settings: {settings_line(found['best_levels'])}."]
    if found["confirmation"]:
        lines.append(advice_line(found["confirmation"]))
    dropped = sum(setting["state"] == "dropped" for setting in found["settings"])
    lines.append(
        f"The search tried {count(len(found['settings']), 'setting')} on {count(len(found['searched']), 'problem')}, "
        f"and dropped {dropped:,} early. It used {found['solves']:,} of {count(found['budget'], 'solve')}."
    )
    if found["held_out"]:
        lines.append(f"Held out for the confirmation: {listing(found['held_out'])}.")
    else:
        lines.append("No problem was held out, so the choice may suit only these. tune.holdout keeps some back.")
    if not found["importance"]:
        lines.append("The settings were too few or too alike to tell which keys mattered.")
    return [*lines, *found["notes"]]


def _leaders(found: Mapping[str, Any]) -> TextTable:
    def place(setting: Mapping[str, Any]) -> tuple[bool, int, float]:
        above_best = setting["above_best"]
        return setting["state"] != "best", -setting["certified"], math.inf if above_best is None else above_best

    keys = list(found["space"])
    rows = []
    for setting in sorted(found["settings"], key=place)[:_MOST_SETTINGS]:
        values = [shown(setting["levels"][key]) for key in keys]
        above_best = "–" if setting["above_best"] is None else f"{setting['above_best']:+z.3%}"
        certified = f"{setting['certified']}/{setting['runs']}"
        rows.append([*values, certified, above_best, seconds(setting["mean_seconds"]), setting["state"]])
    return TextTable([*keys, "certified", "beside the best", "seconds", ""], rows)
