"""The answer that a report opens with, and the plan that it shows for each instance."""

from collections.abc import Sequence

from cjko.errors import count, listing
from cjko.wording import money, percent
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.grid.trial import shown
from cjko_sweep.store.table import Row, Study
from cjko_sweep.studies.summary import Group, winners

_MOST_SENTENCES = 3


def by_case(groups: Sequence[Group]) -> dict[str, list[Group]]:
    return grouped(groups, lambda group: group.case)


def best_groups(study: Study, groups: Sequence[Group]) -> list[Group]:
    """The cheapest that met the target out of sample, or else the nearest, with those that tie. None is uncertified.

    The groups are those of one case. At each size of the ball, their scores say which is the cheapest.
    """
    candidates = []
    for rivals in grouped(groups, lambda group: group.size).values():
        surest = max(group.certified_share for group in rivals)
        candidates += [group for group in rivals if group.certified and group.certified_share == surest]
    if not candidates:
        return []
    nearest = max(map(_nearness, candidates))
    by_size = grouped((group for group in candidates if _nearness(group) == nearest), lambda group: group.size)
    leaders = [sorted(winners(study, rivals) or rivals, key=lambda group: group.method) for rivals in by_size.values()]
    return min(leaders, key=lambda tied: (-tied[0].certified_share, tied[0].mean("objective") or 0.0))


def _nearness(group: Group) -> float:
    return 1.0 if group.held else group.mean("test_reliability") or 0.0


def best_row(group: Group) -> Row:
    """The cheapest certified plan, among those that met the target out of sample if any did."""
    certified = (row for row in group.rows if row.certified)
    return min(certified, key=lambda row: ((row.get("test_reliability") or 0) < group.target, row.get("objective")))


def answer(study: Study, groups: Sequence[Group], verdict: Sequence[str] = ()) -> list[str]:
    """`verdict` says which contender is best, where there are several."""
    if not groups:
        return ["No trial has finished yet."]
    cases = by_case(groups)
    if verdict and len({group.size for group in groups}) == 1 and len(cases) > 1:
        return list(verdict)
    sentences = [*verdict, *(_about_case(study, case, own) for case, own in list(cases.items())[:_MOST_SENTENCES])]
    more = len(cases) - _MOST_SENTENCES
    if more > 0:
        sentences.append(f"The table has {count(more, 'more instance')}.")
    return sentences


def _about_case(study: Study, case: str, groups: Sequence[Group]) -> str:
    if not (tied := best_groups(study, groups)):
        reason = next((row.outcome.error for group in groups for row in group.rows if row.outcome.error), "")
        return f"On {case}, no trial gave a certified plan. {reason}".rstrip()
    best = tied[0]
    setting = f"{study.ball}={shown(best.size)}"
    if len(tied) > 1:
        setting += f" (a tie between {listing([group.method for group in tied], 3)})"
    elif best.method:
        setting += f" with {best.method}"
    tested = best.mean("test_reliability")
    cost = money(best.mean("objective"))
    if best.certified < len(best.rows):
        cost += f" on average over the {best.certified:,} of {len(best.rows):,} runs that are certified"
    elif len(best.rows) > 1:
        cost += " on average"
    if tested is None:
        which = "the cheapest certified plan is at" if len(groups) > 1 else "there is a certified plan at"
        return f"On {case}, {which} {setting} and costs {cost}. Give test_demand= to see how it fares on later demand."
    target = f"the target of {percent(best.target)} out of sample"
    if len(groups) == 1:
        verb = "met" if best.held else "missed"
        return f"On {case}, {setting} costs {cost}, and with {percent(tested)} it {verb} {target}."
    if best.held:
        return f"On {case}, {setting} is the cheapest that met {target}: it met {percent(tested)} and costs {cost}."
    return f"On {case}, no certified plan met {target}. The nearest is {setting}, with {percent(tested)} for {cost}."
