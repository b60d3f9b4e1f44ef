"""What a reader must know before trusting a comparison: failures, problems left out, and unequal time."""

from collections.abc import Hashable, Iterator
from statistics import fmean

from cjko.errors import count, listing
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.studies.contest import Contest
from cjko_sweep.studies.scoring import TIE

# A run may end a little late, since its plan is certified and replayed after the search.
_LATE_FACTOR = 1.25
_LATE_SECONDS = 0.1
_MOST_NAMED = 3
_FAR_ABOVE = 20


def caveats(contest: Contest) -> list[str]:
    return [
        *_failures(contest),
        *_cheap_but_uncertified(contest),
        *_different_problems(contest),
        *_left_out(contest),
        *_different_seeds(contest),
        *_different_limits(contest),
        *_overruns(contest),
        *_beaten_records(contest),
    ]


def _failures(contest: Contest) -> Iterator[str]:
    failed = [entry.run for entry in contest.entries if entry.run.cost is None]
    runs = len(contest.entries)
    if 0 < len(failed) < runs and len(contest.scores.contenders) > 1:
        yield (
            f"{runs - len(failed):,} of {count(runs, 'run')} have a certified plan. On each problem, contenders rank "
            "by their share of certified runs first, and then by cost. Means are over the certified runs."
        )


def _cheap_but_uncertified(contest: Contest) -> Iterator[str]:
    undercutting = set()
    for run, row, _ in contest.entries:
        scale = contest.scores.scales.get(run.problem)
        cost = row.outcome["objective"]
        if scale and run.cost is None and cost is not None and cost < scale.reference:
            undercutting.add(run.contender)
    if undercutting:
        yield f"Cheaper plans from {_named(undercutting)} are not certified, and do not count."


def _different_problems(contest: Contest) -> Iterator[str]:
    every = set().union(*contest.problems_by_folder.values())
    for folder, problems in contest.problems_by_folder.items():
        if lacking := every - problems:
            yield f"The folders' problems differ: {folder} lacks {_named(lacking)}."


def _left_out(contest: Contest) -> Iterator[str]:
    scores = contest.scores
    if len(scores.contenders) < 2 or not scores.scales:
        return
    reasons = {"nobody solved": scores.unsolved, "not every contender ran": scores.incomplete}
    for reason, problems in reasons.items():
        if problems:
            yield f"The ranks leave out {count(len(problems), 'problem')} that {reason}: {_named(set(problems))}."


def _different_seeds(contest: Contest) -> Iterator[str]:
    uneven = set()
    for problem in contest.scores.problems:
        seeds = {frozenset(run.seed for run in runs) for runs in contest.scores.runs[problem].values()}
        if len(seeds) > 1:
            uneven.add(problem)
    if uneven:
        yield f"The contenders ran different seeds on {_named(uneven)}, which may explain a difference."


def _different_limits(contest: Contest) -> Iterator[str]:
    """A limit that a contender's label shows is what is being compared, and needs no word."""
    entries = [entry for entry in contest.entries if " time_limit=" not in entry.run.contender]
    by_problem = grouped(entries, lambda entry: entry.run.problem)
    differ = any(len({entry.row.trial["time_limit"] for entry in own}) > 1 for own in by_problem.values())
    by_folder = grouped(contest.entries, lambda entry: entry.store.folder)
    folders_differ = len({frozenset(entry.row.trial["time_limit"] for entry in own) for own in by_folder.values()}) > 1
    if not differ and not folders_differ:
        return
    sides = []
    for limit, own in grouped(contest.entries, lambda entry: entry.row.trial["time_limit"]).items():
        names = {f"{run.contender} in {store.folder}" if folders_differ else run.contender for run, _, store in own}
        sides.append(f"{f'{limit:g} s' if limit else 'none'} for {_named(names)}")
    yield f"The time limits differ: {'; '.join(sorted(sides))}."


def _overruns(contest: Contest) -> Iterator[str]:
    for contender, entries in sorted(grouped(contest.entries, lambda entry: entry.run.contender).items()):
        factors = []
        for run, row, _ in entries:
            limit = row.trial["time_limit"]
            if limit and (run.seconds or 0.0) > _LATE_FACTOR * limit + _LATE_SECONDS:
                factors.append((run.seconds or 0.0) / limit)
        if factors:
            runs = f"{len(factors):,} of {count(len(entries), 'run')}"
            unfair = ", so the comparison is not at equal time" if len(contest.scores.contenders) > 1 else ""
            yield f"{contender} took {fmean(factors):.1f} times its time_limit in {runs}{unfair}."


def _beaten_records(contest: Contest) -> Iterator[str]:
    beaten = set()
    for run, _, _ in contest.entries:
        if run.cost is not None and run.cost < contest.best_known.get(run.problem, 0.0) * (1 - TIE):
            beaten.add(run.problem)
    far = {problem for problem, known in contest.best_known.items() if _cheapest(contest, problem) > _FAR_ABOVE * known}
    if far:
        yield f"Every plan for {_named(far)} costs over {_FAR_ABOVE} times the best-known value. Check its unit."
    if beaten:
        yield (
            f"A certified plan costs less than the best-known value of {_named(beaten)}. "
            "Check that the value is for the same problem."
        )


def _cheapest(contest: Contest, problem: Hashable) -> float:
    runs = (run for own in contest.scores.runs[problem].values() for run in own)
    return min((run.cost for run in runs if run.cost is not None), default=0.0)


def _named(names: set) -> str:
    return listing(sorted(map(str, names)), _MOST_NAMED)
