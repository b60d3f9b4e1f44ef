"""Which sections a report has, and in which order."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

from cjko.wording import below_target, bound_lines, money, percent
from cjko_sweep.report import analysis
from cjko_sweep.report.analyses import calibration_chart, race_chart, tuning_charts
from cjko_sweep.report.canvas import Chart
from cjko_sweep.report.comparison import comparison_section
from cjko_sweep.report.findings import answer, best_groups, best_row, by_case
from cjko_sweep.report.plan.decision import decision, headline
from cjko_sweep.report.plan.figures import StoredPlan
from cjko_sweep.report.plan.sections import changes, details, price_of_reliability
from cjko_sweep.report.plan.view import PlanView
from cjko_sweep.report.sections import Drawing, Section
from cjko_sweep.report.sites import series_by_sites
from cjko_sweep.report.trends import Trends
from cjko_sweep.store.table import Row, Study, plan_path
from cjko_sweep.studies.adaptive.tables import race_tables, race_verdict
from cjko_sweep.studies.calibrate.choice import calibration_verdict, curve_table
from cjko_sweep.studies.comparison import compare_contenders
from cjko_sweep.studies.contest import Contest
from cjko_sweep.studies.summary import Group, TextTable, about_bounds, groups, seconds, summary_table
from cjko_sweep.studies.taguchi.tables import tuning_tables, tuning_verdict

_MOST_ROWS = 500
_MOST_DRAWN_PLANS = 8
_MOST_OPEN_CHARTS = 2  # If each takes the page's whole width.
_MOST_CASES_SIDE_BY_SIDE = 2


class Contents(NamedTuple):
    """All that a report says, before it is laid out as a page.

    Attributes:
        answer: The result, in a few sentences.
        kind: "sweep", or "plan" if the first section is the answer.
    """

    answer: list[str]
    sections: list[Section]
    kind: str = "sweep"


def contents(study: Study) -> Contents:
    if found := analysis(study, "calibration.json"):
        return _calibration(study, found)
    if found := analysis(study, "tuning.json"):
        opening = race_verdict(found)
        return Contents(opening[:2], [Section("Tuning", opening[2:], race_tables(found), race_chart(found))])
    summary = groups(study)
    winners = [tied[0] for own in by_case(summary).values() if (tied := best_groups(study, own))]
    plans = list(_plans(study, {group.case: best_row(group) for group in winners}, "The best plan"))
    if found := analysis(study, "taguchi.json"):
        opening = tuning_verdict(found)
        tuning = Section("Tuning", opening[2:], tuning_tables(found), tuning_charts(found))
        curves = _figures(list(Trends(study, winners).convergence()), (), len(winners))
        return Contents(opening[:2], [tuning, *curves, *plans])
    return _sweep(study, summary, plans)


def _sweep(study: Study, summary: Sequence[Group], plans: Sequence[Section]) -> Contents:
    """The answer comes first, then what it rests on."""
    sections = []
    by_sites = series_by_sites(study)
    for number, series in enumerate(by_sites, start=1):
        title = f"The number of sites for {series.name}"
        sections.append(Section(title, tables={"": series.table()}, charts=series.charts(number)))
    verdict = []
    if study.method_keys and len((contest := Contest.of([study])).scores.contenders) > 1:
        found = compare_contenders(contest)
        verdict = [*found["verdict"], *found["notes"]]
        sections.append(comparison_section(contest, found))
    elif len(by_case(summary)) == 1:  # There is one decision to open with.
        sections += plans[:1]
        plans = plans[1:]
    if summary:
        sections.append(_results(study, summary))
    trends = Trends(study, summary)
    sections += _figures(list(trends.charts()), trends.distance(), len(by_case(summary)))
    opening = [series.sentence() for series in by_sites]
    return Contents([*opening, *verdict] if opening else answer(study, summary, verdict), [*sections, *plans])


def _calibration(study: Study, found: Mapping[str, Any]) -> Contents:
    whole = replace(study, rows=[row for row in study.rows if row.trial["fold"] is None])
    verdict, method = calibration_verdict(found)
    tables = {"": curve_table(found)}
    if record := found.get("record"):
        tests = [[test["planned"], test["from"], test["until"], percent(test["met"])] for test in record]
        tables["The tests at the chosen radius"] = TextTable(["planned on", "tested from", "until", "met"], tests)
    choice = Section("How the margin was chosen", [method], tables, calibration_chart(found))
    by_radius = Trends(whole, groups(whole))
    trends = Section("Plans for the whole history, by radius", charts=by_radius.charts(), filed=by_radius.distance())
    chosen = next((row for row in whole.rows if row.trial.id == found["trial"]), None)
    view = chosen and PlanView.load(study.store, chosen)
    if not chosen or not view:
        plans = _plans(study, {chosen.trial["instance"]: chosen} if chosen else {}, "The chosen plan", "plan.json")
        return Contents([verdict, *found.get("assumed", ()), *found.get("warnings", ())], [choice, *plans, trends])
    sections = [
        Section("", drawings=[Drawing("decision", decision(study, view, found))]),
        *changes(view),
        price_of_reliability(study.store, view, found),
        *details(view, StoredPlan(study.store, chosen).charts(1, chosen.trial["instance"]), found),
        replace(choice, text=[verdict, method], filed=chain(trends.charts, trends.filed)),
    ]
    return Contents([headline(view), verdict], sections, "plan")


def _figures(charts: Sequence[Chart], filed: Iterable[Chart], cases: int) -> list[Section]:
    if not charts:
        return []
    section = Section("Figures", ["Point at a mark to see its values and its trials."], charts=charts, filed=filed)
    if cases > _MOST_CASES_SIDE_BY_SIDE and (rest := charts[_MOST_OPEN_CHARTS:]):
        section.charts = charts[:_MOST_OPEN_CHARTS]
        section.more = {f"More: {'; '.join(chart.title for chart in rest)}": [Section("", charts=rest)]}
    return [section]


def _results(study: Study, summary: Sequence[Group]) -> Section:
    text = [
        "Costs are worst cases within the radius, and means are over the certified runs. A plan is certified if it "
        "breaks no constraint and its worst-case reliability reaches the target."
    ]
    if explanation := about_bounds(study, summary):
        text.append(" ".join(explanation))
    text += [f"These are the first {_MOST_ROWS} of {len(summary):,} rows."] * (len(summary) > _MOST_ROWS)
    title = "Each trial" if len(study.rows) <= _MOST_ROWS else f"The first {_MOST_ROWS} trials"
    return Section("Results", text, {"": summary_table(study, summary[:_MOST_ROWS])}, folded={title: _trials(study)})


def _trials(study: Study) -> TextTable:
    rows = [
        [
            *(
                study.grid.name_of(row.trial),
                "certified" if row.certified else row.outcome.status.replace("ok", "not certified"),
            ),
            *(money(row.get("objective")), percent(row.get("test_reliability"))),
            *(seconds(row.get("solve_seconds")), row.trial.id),
        ]
        for row in study.rows[:_MOST_ROWS]
    ]
    return TextTable(["settings", "outcome", "cost", "test reliability", "seconds", "trial"], rows)


def _plans(study: Study, rows: Mapping[str, Row], title: str, file: str | None = None) -> Iterator[Section]:
    """One plan stands open. Several get a table, and the first of them open on a click."""
    drawn = {}
    for number, (case, row) in enumerate(islice(rows.items(), _MOST_DRAWN_PLANS), start=1):
        heading = f"{title} for {case}"
        drawn[heading] = list(_plan(study, row, heading, StoredPlan(study.store, row).charts(number, case), file))
    if len(rows) <= 1:
        yield from chain.from_iterable(drawn.values())
        return
    lines = []
    for case, row in islice(rows.items(), _MOST_ROWS):
        lines.append([case, study.grid.name_of(row.trial), money(row.get("objective")), str(plan_path(row))])
    text = []
    if len(rows) > _MOST_ROWS:
        text.append(f"results.parquet names those of {len(rows) - _MOST_ROWS:,} more instances.")
    table = TextTable(["instance", "settings", "cost", "file"], lines)
    more = {heading: [replace(first, title=""), *rest] for heading, (first, *rest) in drawn.items()}
    yield Section(f"{title} for each instance", text, folded={"Their costs and files": table}, more=more)


def _plan(study: Study, row: Row, heading: str, charts: Iterable[Chart], file: str | None) -> Iterator[Section]:
    origin = f"It comes from {study.grid.name_of(row.trial)}, and its file is {file or plan_path(row)}."
    if view := PlanView.load(study.store, row):
        yield Section(heading, [origin], drawings=[Drawing("decision", decision(study, view, {}))])
        yield from changes(view)
        yield from details(view, charts, {})
    else:
        yield Section(heading, [origin, *_in_brief(study, row)], {"": StoredPlan(study.store, row).table()}, charts)


def _in_brief(study: Study, row: Row) -> list[str]:
    tested = row.get("test_reliability")
    text = (
        f"It costs {money(row.get('objective'))} in the worst case. "
        f"Its worst-case reliability is {percent(row.get('worst_case_reliability'))}"
        f"{'' if tested is None else f', and it fully met {percent(tested)} of the test scenarios'}."
    )
    return [
        " ".join([text, *below_target(tested, row.get("reliability")), *bound_lines(study.bound(row), study.gap(row))])
    ]
