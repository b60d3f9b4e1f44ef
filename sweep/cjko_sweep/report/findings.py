"""The answer that a report opens with, and the plan that it shows for each instance."""

from collections.abc import Sequence
from statistics import fmean

from cjko.errors import count
from cjko.wording import money, percent
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.grid.trial import shown
from cjko_sweep.store.table import Row, Study
from cjko_sweep.studies.summary import Group

_MOST_SENTENCES = 3


def by_case(groups: Sequence[Group]) -> dict[str, list[Group]]:
    return grouped(groups, lambda group: group.case)


def best_group(groups: Sequence[Group]) -> Group | None:
    """The cheapest that met the target out of sample, or else the one that came nearest. Never an uncertified one."""
    candidates = [group for group in groups if group.sound] or [group for group in groups if group.certified]

    def rank(group: Group) -> tuple[bool, float, float]:
        nearness = 0.0 if group.held else group.mean("test_reliability") or 0.0
        return not group.held, -nearness, group.mean("objective") or 0.0

    return min(candidates, key=rank, default=None)


def best_row(group: Group) -> Row:
    """The cheapest certified plan, among those that met the target out of sample if any did."""
    certified = (row for row in group.rows if row.certified)
    return min(certified, key=lambda row: ((row.get("test_reliability") or 0) < group.target, row.get("objective")))


def answer(study: Study, groups: Sequence[Group]) -> list[str]:
    if not groups:
        return ["No trial has finished yet."]
    cases = by_case(groups)
    if study.method_keys and len({group.size for group in groups}) == 1 and len(cases) > 1:
        return _across_methods(cases)
    sentences = [_about_case(study, case, own) for case, own in list(cases.items())[:_MOST_SENTENCES]]
    more = len(cases) - _MOST_SENTENCES
    return sentences + [f"The table has {count(more, 'more instance')}."] * (more > 0)


def _about_case(study: Study, case: str, groups: Sequence[Group]) -> str:
    if (best := best_group(groups)) is None:
        reason = next((row.outcome.error for group in groups for row in group.rows if row.outcome.error), "")
        return f"On {case}, no trial gave a certified plan. {reason}".rstrip()
    setting = f"{study.ball}={shown(best.size)}" + (f" with {best.method}" if best.method else "")
    cost, tested = money(best.mean("objective")), best.mean("test_reliability")
    cost += " on average" * (len(best.rows) > 1)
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


def _across_methods(cases: dict[str, list[Group]]) -> list[str]:
    wins: dict[str, int] = {}
    savings, undercut = [], set[str]()
    for groups in cases.values():
        sound = sorted((group.mean("objective") or 0.0, group.method) for group in groups if group.sound)
        if sound:
            wins[sound[0][1]] = wins.get(sound[0][1], 0) + 1
            savings += [(sound[0][1], 1 - sound[0][0] / cost) for cost, _ in sound[1:2] if cost]
            cheaper = (g for g in groups if not g.sound and (g.mean("objective") or sound[0][0]) < sound[0][0])
            undercut.update(group.method for group in cheaper)
    if not wins:
        return ["No solver gave a certified plan."]
    winner = max(wins, key=wins.__getitem__)
    sentence = f"The cheapest certified plan came from {winner} on {wins[winner]} of {count(len(cases), 'instance')}"
    if margins := [saving for method, saving in savings if method == winner]:
        sentence += f", on average {fmean(margins):.1%} below the next certified one"
    warning = f"Cheaper plans from {' and '.join(sorted(undercut))} miss the worst-case reliability, and do not count."
    return [sentence + ".", *[warning] * bool(undercut)]
