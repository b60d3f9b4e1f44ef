"""The comparison of contenders that a paper needs: the content of comparison.json."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations
from statistics import fmean, stdev
from typing import Any

from cjko.errors import count, listing
from cjko.files.patterns import in_natural_order
from cjko_sweep.studies.caveats import caveats
from cjko_sweep.studies.contest import Contest
from cjko_sweep.studies.scoring import ContenderRun, Scores
from cjko_sweep.studies.significance import SIGNIFICANCE, PairTest, evidence_for, friedman, judge_pairs, p_clause

MOST_FOR_ALL_PAIRS = 50  # With more contenders, only the first is tested against the others.
_MOST_NAMED = 3


def compare_contenders(contest: Contest) -> dict[str, Any]:
    """Contenders come in the order of their ranks, and problems in that of their names."""
    scores = contest.scores
    labels = sorted(scores.contenders, key=lambda label: (scores.mean_ranks.get(label, 0), in_natural_order(label)))
    best = [label for label in labels if label in scores.best]
    pairs = _pairs(labels) if scores.problems else []
    evidence = evidence_for(len(scores.problems), len(pairs))
    tests = judge_pairs(scores, pairs)
    problems = sorted(scores.runs, key=lambda problem: in_natural_order(str(problem)))
    notes = caveats(contest)
    if len(labels) > MOST_FOR_ALL_PAIRS and pairs:
        notes.append(f"With more than {MOST_FOR_ALL_PAIRS} contenders, only the first is tested against the others.")
    return {
        "contenders": {label: _overall(scores, label) for label in labels},
        "pairs": [test._asdict() for test in tests],
        "best": best,
        "ranked_problems": len(scores.problems),
        "tested_over": evidence,
        "friedman_p": friedman(scores, evidence) if pairs else None,
        "problems": {problem: _on_problem(contest, problem, labels) for problem in problems},
        "verdict": _verdict(scores, best, tests),
        "notes": notes,
    }


def friedman_line(found: Mapping[str, Any]) -> list[str]:
    if found["friedman_p"] is None:
        return []
    outcome = "differ" if found["friedman_p"] < SIGNIFICANCE else "cannot be told apart"
    p = p_clause(found["friedman_p"])
    return [f"By Friedman's test over the {found['tested_over']}, the contenders {outcome} ({p})."]


def _pairs(labels: Sequence[str]) -> list[tuple[str, str]]:
    if len(labels) > MOST_FOR_ALL_PAIRS:
        return [(labels[0], other) for other in labels[1:]]
    return list(combinations(labels, 2))


def _overall(scores: Scores[str], label: str) -> dict[str, Any]:
    runs = scores.runs_of(label)
    return _of_runs(scores, runs) | {"mean_rank": scores.mean_ranks.get(label)}


def _on_problem(contest: Contest, problem: Hashable, labels: Sequence[str]) -> dict[str, Any]:
    scores = contest.scores
    contenders = {}
    for label in filter(scores.runs[problem].__contains__, labels):
        runs = scores.runs[problem][label]
        costs = [run.cost for run in runs if run.cost is not None]
        contenders[label] = _of_runs(scores, runs) | {
            "best": min(costs, default=None),
            "mean": _mean(costs),
            "std": stdev(costs) if len(costs) > 1 else None,
            "score": scores.means.get(problem, {}).get(label),
        }
    scale = scores.scales.get(problem)
    return {
        "reference": scale and scale.reference,
        "best_known": contest.best_known.get(problem),
        "contenders": contenders,
    }


def _of_runs(scores: Scores[str], runs: Sequence[ContenderRun[str]]) -> dict[str, Any]:
    gaps = [scores.score(run) for run in runs if run.cost is not None]
    seconds = [run.seconds for run in runs if run.seconds is not None]
    return {"runs": len(runs), "certified": len(gaps), "mean_gap": _mean(gaps), "mean_seconds": _mean(seconds)}


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None


def _verdict(scores: Scores[str], best: Sequence[str], tests: Sequence[PairTest[str]]) -> list[str]:
    if not scores.scales:
        return ["No run gave a certified plan."]
    if len(scores.contenders) == 1:
        return [f"There is one contender, {scores.contenders[0]}, so there is nothing to rank."]
    if not scores.problems:
        return ["No solved problem was run by all the contenders, so they cannot be ranked."]
    rank = f"a mean rank of {scores.mean_ranks[best[0]]:.2f} over {count(len(scores.problems), 'problem')}"
    if len(best) > 1:
        return [f"It is a tie for first place between {listing(best, _MOST_NAMED)}, with {rank}."]
    own = [test for test in tests if test.first == best[0]]
    closest = own[0]
    ranking = (
        f"{best[0]} ranks first of {len(scores.contenders):,}, with {rank}. "
        f"Against the next, {closest.second}, it wins {closest.wins:,}, ties {closest.ties:,} "
        f"and loses {closest.losses:,}."
    )
    return [ranking, _about_chance(scores, own, evidence_for(len(scores.problems), len(tests)) == "seeds")]


def _about_chance(scores: Scores[str], tests: Sequence[PairTest[str]], over_seeds: bool) -> str:
    """`tests` are those of the winner against each of the others."""
    these = "this problem" if len(scores.problems) == 1 else "these problems"
    if all(test.p is None for test in tests):
        several_seeds = any(len(runs) > 1 for own in scores.runs.values() for runs in own.values())
        seeds = "there are no repeats with other seeds"
        if several_seeds:
            varies = any(map(scores.varies_with_seed, scores.contenders))
            seeds = "the contenders share no seeds" if varies else "the seeds change nothing"
        return f"That holds for {these} alone: a test needs more problems, and {seeds}."
    clear = [test for test in tests if test.ahead == test.first]
    unclear = [test.second for test in tests if test.ahead is None]
    behind = [test.second for test in tests if test.ahead == test.second]
    sentences = []
    if clear:
        p = p_clause(max(test.p_adjusted or 0.0 for test in clear))
        names = listing([test.second for test in clear], _MOST_NAMED)
        which = "the largest corrected" if len(clear) > 1 else "corrected"
        sentences.append(f"Its lead over {names} is more than chance ({which} {p}).")
    if unclear:
        sentences.append(f"The test cannot tell it from {listing(unclear, _MOST_NAMED)}.")
    if behind:
        sentences.append(f"Yet by the size of the differences, the test puts it behind {listing(behind, _MOST_NAMED)}.")
    if over_seeds:
        sentences.append(f"With so few problems the test is over the seeds, and holds for {these} alone.")
    return " ".join(sentences)
