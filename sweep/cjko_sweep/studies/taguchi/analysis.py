"""From the runs of an L18 design to signal-to-noise ratios, main effects and best levels."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from cjko.errors import count, listing
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.studies.taguchi.agreement import disagreements
from cjko_sweep.studies.taguchi.anova import anova
from cjko_sweep.studies.taguchi.design import L18, Factors, level_columns

FLOOR = 1e-12  # Of the mean squared RPD, since a good solver can tie everywhere.
_OF_EACH_CASE = ("main_effects", "level_seconds", "best_levels", "reason")


@dataclass(frozen=True)
class Run:
    """One trial of the design.

    Attributes:
        problem: Shared by the runs whose objectives compare.
        objective: None without a certified plan.
        case: The instance and radius in words, where a tuning pools several.
    """

    row: int
    problem: Hashable
    seed: int
    objective: float | None
    seconds: float
    case: str = ""


def analyse(factors: Factors, runs: Sequence[Run]) -> dict[str, Any]:
    """The content of taguchi.json: all the runs pooled, and under `by_case` each case alone, if there are several."""
    cases, by_case = grouped(runs, lambda run: run.case), {}
    for case, own in cases.items() if len(cases) > 1 else ():
        found = _analyse(factors, own)
        real = [key for key, term in found["anova"].items() if term["significant"]]
        by_case[case] = {key: found[key] for key in _OF_EACH_CASE} | {"real_effects": real}
    return _analyse(factors, runs) | {"by_case": by_case, "agreement": disagreements(by_case)}


def _analyse(factors: Factors, runs: Sequence[Run]) -> dict[str, Any]:
    """What cannot be told is None, and `reason` then says why."""
    columns, usable = level_columns(factors), [run for run in runs if run.objective is not None]
    rpds, notes = deviations(usable)
    if lacking := len(runs) - len(usable):
        notes.append(f"{lacking:,} of {count(len(runs), 'run')} gave no certified plan, and are left out of the means.")
    by_row = [[rpd for run, rpd in zip(usable, rpds, strict=True) if run.row == row] for row in range(len(L18))]
    ratios = [signal_to_noise(row) if row else None for row in by_row]
    times = [fmean([run.seconds for run in runs if run.row == row] or [0.0]) for row in range(len(L18))]
    found: dict[str, Any] = {
        "factors": {key: list(levels) for key, levels in factors.items()},
        "array": {key: [level + 1 for level in column] for key, column in columns.items()},
        "runs": [len(row) for row in by_row],
        "mean_rpd": [fmean(row) if row else None for row in by_row],
        "signal_to_noise": ratios,
        "seconds": times,
        "level_seconds": {key: level_means(column, times) for key, column in columns.items()},
        "notes": notes,
    }
    if empty := [row + 1 for row, ratio in enumerate(ratios) if ratio is None]:
        reason = f"No run of these rows gave a certified plan, so the levels cannot be compared: {listing(empty, 18)}."
        return found | {"main_effects": {}, "best_levels": {}, "anova": {}, "reason": reason}

    effects = {key: level_means(column, [ratio or 0.0 for ratio in ratios]) for key, column in columns.items()}
    best = {key: factors[key][best_level(effects[key], found["level_seconds"][key])] for key in factors}
    if max(rpds) ** 2 <= FLOOR:
        notes.append("Every run tied, so the best levels are simply the fastest.")
    # With few factors, several rows are the same trial, which must count once.
    levels = [tuple(column[run.row] for column in columns.values()) for run in usable]
    distinct = {(run.problem, run.seed, row): rpd for run, row, rpd in zip(usable, levels, rpds, strict=True)}
    terms = anova(
        {key: [row[at] for *_, row in distinct] for at, key in enumerate(factors)},
        [problem for problem, _, _ in distinct],
        [seed for _, seed, _ in distinct],
        list(distinct.values()),
    )
    if len({run.seed for run in usable}) < 2:
        notes.append("It takes two seeds or more to tell an effect from noise.")
    return found | {"main_effects": effects, "best_levels": best, "anova": terms, "reason": None}


def deviations(runs: Sequence[Run]) -> tuple[list[float], list[str]]:
    """Each run's RPD, (objective − best)/best, and a note if a best of zero needed another divisor."""
    by_problem = grouped(runs, lambda run: run.problem)
    objectives = {problem: [run.objective or 0.0 for run in same] for problem, same in by_problem.items()}
    best = {problem: min(found) for problem, found in objectives.items()}
    scale = {problem: best[problem] or max(found) or 1.0 for problem, found in objectives.items()}
    notes = ["A best objective is zero, so its RPDs are shares of the largest objective."] * (0 in best.values())
    return [((run.objective or 0.0) - best[run.problem]) / scale[run.problem] for run in runs], notes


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


def best_level(effects: Sequence[float], seconds: Sequence[float]) -> int:
    """The largest effect, and the fastest of those that tie."""
    return min((level for level, effect in enumerate(effects) if effect > max(effects) - 1e-9), key=seconds.__getitem__)
