"""The settings that a search chose, beside the defaults, on fresh seeds and on the problems that it held out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

from cjko.errors import count, gathering
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.grid.blocks import TrialGrid
from cjko_sweep.grid.building import as_given, build_grid
from cjko_sweep.notices import log
from cjko_sweep.settings.request import keys_set_in
from cjko_sweep.store.folder import Store
from cjko_sweep.studies.observer import Observer
from cjko_sweep.studies.scoring import ContenderRun, Scores, difference
from cjko_sweep.studies.session import opened
from cjko_sweep.studies.significance import PairTest, evidence_for, judge_pairs, p_clause, scores_by_seed
from cjko_sweep.studies.tuning.cases import at_levels, with_seeds
from cjko_sweep.studies.tuning.planning import TuningJob

FOLDER = "confirmation"
DEFAULTS = "the defaults"
SEEDS_FOR_A_TEST = 8  # With fewer, a test over the seeds can hardly pass.

Levels = Mapping[str, Any]


class Confirmation(NamedTuple):
    """What the fresh runs showed.

    Attributes:
        levels: Those of the candidate that did best.
        found: The figures and the verdict.
        complete: Whether every run ended.
    """

    levels: Levels
    found: dict[str, Any]
    complete: bool


def confirm(tuning: TuningJob, candidates: Mapping[str, Levels], cluster: Cluster, observer: Observer) -> Confirmation:
    """The candidates come by what a sentence calls them. Among equals, the first is chosen."""
    used = {seed for case in (*tuning.searched, *tuning.held_out) for seed in case.axes["seed"]}
    first_fresh = max(used) + 1
    seeds = range(first_fresh, first_fresh + len(used))
    log.info(f"Confirming {' and '.join(candidates)} on fresh seeds.")
    scores, complete = _run(tuning, candidates, seeds, cluster, observer)
    if len(seeds) < SEEDS_FOR_A_TEST and any(_deserves_more_seeds(scores, name) for name in candidates):
        seeds = range(first_fresh, first_fresh + SEEDS_FOR_A_TEST)
        scores, complete = _run(tuning, candidates, seeds, cluster, observer)
    chosen, found = judge(scores, list(candidates), held_out=bool(tuning.held_out))
    for name, levels in candidates.items():
        found["candidates"][name]["levels"] = levels
    return Confirmation(candidates[chosen], found | {"seeds": list(seeds)}, complete)


def judge(scores: Scores[str], candidates: Sequence[str], held_out: bool) -> tuple[str, dict[str, Any]]:
    """The candidate that did best, and whether it is better than the defaults."""
    tests = judge_pairs(scores, [(name, DEFAULTS) for name in candidates])
    test = min(tests, key=lambda test: (not _is_better(scores, test), scores.mean_ranks.get(test.first, 0.0)))
    seconds = [scores.mean_seconds(side) or 0.0 for side in (test.first, DEFAULTS)]
    pairs = len(scores.runs_of(DEFAULTS))
    verdict = _verdict(scores, test, len(tests), held_out)
    verdict += f" They take {seconds[0]:.2f} s a solve against {seconds[1]:.2f} s, over {count(pairs, 'fresh pair')}."
    return test.first, {
        **_figures(scores, test),
        "seconds": seconds,
        "verdict": verdict,
        "tested_over": evidence_for(len(scores.problems), len(tests)),
        "held_out": held_out,
        "candidates": {each.first: _figures(scores, each) for each in tests},
    }


def _run(
    tuning: TuningJob, candidates: Mapping[str, Levels], seeds: range, cluster: Cluster, observer: Observer
) -> tuple[Scores[str], bool]:
    """A sweep in a folder of its own. A factor that changes the problem has one level on every side."""
    job = tuning.job
    fresh = with_seeds(tuning.held_out or tuning.searched, seeds)
    first = next(iter(candidates.values()))
    same_problem = {key: first[key] for key in tuning.problem_factors}
    sides = {name: tuning.at(fresh, {**levels, **same_problem}) for name, levels in candidates.items()}
    sides[DEFAULTS] = at_levels(fresh, same_problem)
    # The defaults count as given, so that the names and columns tell the sides apart.
    keys = keys_set_in(case for cases in sides.values() for case in cases)
    with gathering() as faults:
        blocks = [block for cases in sides.values() for block in build_grid(cases, job.sources, faults).blocks]

    named = job.run.tracking.experiment
    tracking = replace(job.run.tracking, experiment=named and f"{named} {FOLDER}")
    job = replace(job, store=Store(job.store.folder / FOLDER), run=replace(job.run, report=False, tracking=tracking))
    job = job.with_grid(TrialGrid([as_given(block, keys) for block in blocks]))
    with opened(job, observer) as session:
        study = session.finish(session.solve_all(cluster))

    rows = {row.trial.id: row for row in study.rows}
    names = [name for name in sides for _ in fresh]
    runs = []
    for name, block in zip(names, job.grid.blocks, strict=True):
        for trial in block:
            row = rows[trial.id]
            runs.append(
                ContenderRun(
                    study.problems[trial.id], name, trial["seed"], row.certified_cost, row.get("solve_seconds")
                )
            )
    return Scores(runs, dict(study.matches.costs.items())), not study.failures


def _deserves_more_seeds(scores: Scores[str], name: str) -> bool:
    """Whether it is ahead so far, and only the number of seeds keeps a test from showing that.

    Stopping early where a candidate is behind makes no false claim likelier, so the test keeps its level.
    """
    if evidence_for(len(scores.problems), len(scores.contenders) - 1) == "problems":
        return False
    differences = [difference(*sample) for sample in scores_by_seed(scores, [name, DEFAULTS])]
    seeds_may_matter = len(differences) == 1 or scores.varies_with_seed(name) or scores.varies_with_seed(DEFAULTS)
    return seeds_may_matter and sum(differences) < 0


def _is_better(scores: Scores[str], test: PairTest[str]) -> bool:
    """Where the seeds change nothing, there is no chance to rule out on these problems, and no loss may be had."""
    if _certified(scores, test.first) < _certified(scores, DEFAULTS):
        return False
    if test.p is None:
        return test.wins > 0 and test.losses == 0
    return test.ahead == test.first and test.wins >= test.losses


def _certified(scores: Scores[str], side: str) -> int:
    return sum(run.cost is not None for run in scores.runs_of(side))


def _figures(scores: Scores[str], test: PairTest[str]) -> dict[str, Any]:
    return {
        "better": _is_better(scores, test),
        "cost_change": _cost_change(scores, test.first),
        "p": test.p_adjusted,
        "wins": test.wins,
        "ties": test.ties,
        "losses": test.losses,
    }


def _cost_change(scores: Scores[str], name: str) -> float | None:
    """The mean over the pairs of runs in which both sides have a certified plan."""
    defaults = {(run.problem, run.seed): run.cost for run in scores.runs_of(DEFAULTS)}
    changes = []
    for run in scores.runs_of(name):
        old = defaults[run.problem, run.seed]
        if run.cost is not None and old is not None:
            changes.append((run.cost - old) / (old or run.cost or 1.0))
    return fmean(changes) if changes else None


def _verdict(scores: Scores[str], test: PairTest[str], pairs: int, held_out: bool) -> str:
    subject = test.first.capitalize()
    if not scores.problems:
        return f"{subject} gave no certified plan on fresh seeds, and nor did the defaults."
    own = _certified(scores, test.first)
    default = _certified(scores, DEFAULTS)
    if _is_better(scores, test):
        outcome = "are better than"
    elif test.ahead == DEFAULTS:
        outcome = "are worse than"
    elif not test.wins and not test.losses:
        outcome = "give the same costs as"
    elif test.p is None or test.ahead or own < default:
        outcome = "are no better than"
    else:
        outcome = "cannot be told from"

    problems = count(len(scores.problems), "held-out problem" if held_out else "problem")
    record = f"they win {test.wins}, tie {test.ties} and lose {test.losses}"
    text = f"{subject} {outcome} the defaults: on {problems} {record}"
    if (change := _cost_change(scores, test.first)) is not None:
        text += f", and the cost changes by {change:+z.3%}"
    text += "." if test.p is None else f" ({p_clause(test.p_adjusted)})."
    runs = len(scores.runs_of(DEFAULTS))
    if min(own, default) < runs:
        text += f" They gave a certified plan in {own:,} of {count(runs, 'run')}, and the defaults in {default:,}."
    these = "this problem" if len(scores.problems) == 1 else "these problems"
    if test.p is None and runs > len(scores.runs):
        text += f" The seed changes nothing, so there is no test, and this holds for {these} alone."
    elif test.p is None:
        text += f" One seed allows no test, so this holds for {these} alone."
    elif evidence_for(len(scores.problems), pairs) == "seeds":
        text += f" With so few problems the test is over the seeds, and holds for {these} alone."
    return text
