"""From the runs of a design to signal-to-noise ratios, main effects and best levels. A run's contender is its row."""

import math
from collections.abc import Hashable, Mapping, Sequence
from statistics import fmean
from typing import Any

from cjko.errors import count
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.studies.scoring import TIE, ContenderRun, Scores, fastest
from cjko_sweep.studies.taguchi.agreement import disagreements
from cjko_sweep.studies.taguchi.anova import anova
from cjko_sweep.studies.taguchi.design import Factors, level_columns, rows_of

FLOOR = TIE**2  # Of the mean squared RPD, since a good solver can tie everywhere.
_SAME_DECIBELS = 1e-9
_OF_EACH_CASE = ("main_effects", "level_seconds", "best_levels", "reason")


def analyse(
    factors: Factors,
    runs: Sequence[ContenderRun[int]],
    cases: Mapping[Hashable, str] | None = None,
    best_known: Mapping[Hashable, float] | None = None,
) -> dict[str, Any]:
    """The content of taguchi.json: all the runs pooled, and under `by_case` each case alone, if there are several.

    `cases` has each problem's instance and radius in words.
    """
    references = dict(best_known or {})
    for run in runs:  # An RPD is squared, so one below a beaten best-known cost would count as a loss.
        if run.cost is not None and run.problem in references:
            references[run.problem] = min(references[run.problem], run.cost)
    by_case = {}
    runs_by_case = grouped(runs, lambda run: (cases or {}).get(run.problem, ""))
    if len(runs_by_case) == 1:
        runs_by_case = {}  # Its analysis would repeat that of the whole.
    for case, own in runs_by_case.items():
        found = _analyse(factors, Scores(own, references))
        real = [key for key, term in found["anova"].items() if term["significant"] or term["same_on_every_seed"]]
        by_case[case] = {key: found[key] for key in _OF_EACH_CASE} | {"real_effects": real}
    return _analyse(factors, Scores(runs, references)) | {"by_case": by_case, "agreement": disagreements(by_case)}


def signal_to_noise(rpds: Sequence[float]) -> float:
    """Smaller is better: −10 log₁₀(mean RPD²)."""
    return -10 * math.log10(max(fmean(rpd**2 for rpd in rpds), FLOOR))


def level_means(column: Sequence[int], responses: Sequence[float]) -> list[float]:
    pairs = list(zip(column, responses, strict=True))
    return [fmean(response for at, response in pairs if at == level) for level in range(max(column) + 1)]


def level_rpds(found: Mapping[str, Any]) -> dict[str, list[float]]:
    """The mean RPD of each level of each factor, from the content of taguchi.json."""
    columns = {key: [level - 1 for level in column] for key, column in found["array"].items()}
    return {key: level_means(column, found["mean_rpd"]) for key, column in columns.items()}


def predicted_levels(found: Mapping[str, Any]) -> Mapping[str, Any]:
    """The best level of each factor by itself. A stored file may call them the best levels."""
    levels: Mapping[str, Any] = found.get("predicted_levels", found["best_levels"])
    return levels


def _analyse(factors: Factors, scores: Scores[int]) -> dict[str, Any]:
    """What cannot be told is None, and `reason` then says why."""
    columns = level_columns(factors)
    rows = range(len(rows_of(factors)))
    counted = [[run for run in scores.runs_of(row) if run.problem in scores.scales] for row in rows]
    rpds = [[scores.score(run) for run in own] for own in counted]
    times = [scores.mean_seconds(row) or 0.0 for row in rows]
    found: dict[str, Any] = {
        "factors": {key: list(levels) for key, levels in factors.items()},
        "array": {key: [level + 1 for level in column] for key, column in columns.items()},
        "runs": [sum(run.cost is not None for run in own) for own in counted],
        "mean_rpd": [fmean(own) if own else None for own in rpds],
        "signal_to_noise": [signal_to_noise(own) if own else None for own in rpds],
        "seconds": times,
        "level_seconds": {key: level_means(column, times) for key, column in columns.items()},
        "notes": _notes(scores),
    }
    if not scores.problems:
        nothing: dict[str, Any] = {name: {} for name in ("best_levels", "predicted_levels", "best_run_levels")}
        reason = "No run gave a certified plan, so the levels cannot be compared."
        return found | nothing | {"main_effects": {}, "anova": {}, "reason": reason}

    effects = {key: level_means(column, found["signal_to_noise"]) for key, column in columns.items()}
    certified = {key: level_means(column, found["runs"]) for key, column in columns.items()}
    predicted = {}
    for key, levels in factors.items():
        best = _best_levels(certified[key], effects[key], found["level_seconds"][key])
        predicted[key] = min((levels[level] for level in best), key=repr)
    best_rows = [rows_of(factors)[row] for row in fastest({row: times[row] for row in scores.best})]
    runs = [run for own in counted for run in own]
    terms = anova(
        {key: [column[run.contender] for run in runs] for key, column in columns.items()},
        [run.problem for run in runs],
        [run.seed for run in runs],
        [scores.score(run) for run in runs],
    )
    return found | {
        "main_effects": effects,
        "level_runs": certified,
        "best_levels": predicted,
        "predicted_levels": predicted,
        "best_run_levels": min(best_rows, key=lambda row: (row != predicted, repr(sorted(row.items())))),
        "anova": terms,
        "reason": None,
    }


def _best_levels(certified: Sequence[float], effects: Sequence[float], seconds: Sequence[float]) -> list[int]:
    """Of the levels with the most certified runs, those with the largest effect, and of those the fastest."""
    surest = [level for level, runs in enumerate(certified) if runs == max(certified)]
    largest = max(effects[level] for level in surest)
    return fastest({level: seconds[level] for level in surest if effects[level] > largest - _SAME_DECIBELS})


def _notes(scores: Scores[int]) -> list[str]:
    runs = [run for row in scores.contenders for run in scores.runs_of(row)]
    counted = [run for run in runs if run.problem in scores.scales]
    notes = []
    if lacking := sum(run.cost is None for run in runs):
        notes.append(
            f"{lacking:,} of {count(len(runs), 'run')} gave no certified plan. Each scores worse than any plan, "
            "and a level with more of them is never the best."
        )
    if scores.unsolved and counted:
        notes.append(f"Left out: {count(len(scores.unsolved), 'problem')} that no row solved.")
    if any(scale.reference == 0 for scale in scores.scales.values()):
        notes.append("A best objective is zero, so its RPDs are shares of the largest objective.")
    if counted and len(scores.best) == len(scores.contenders):
        notes.append("Every row has the same mean rank.")
    if len({run.seed for run in runs}) < 2:
        notes.append("It takes two seeds or more to tell an effect from noise.")
    elif counted and not any(map(scores.varies_with_seed, scores.contenders)):
        notes.append("The seed changes nothing, so the seeds are no evidence, and one would do.")
    return notes
