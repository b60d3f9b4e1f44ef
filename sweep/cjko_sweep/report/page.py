"""Puts the report together, and writes it."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from itertools import islice
from pathlib import PurePath
from typing import Any

import jinja2

from cjko.wording import below_target, bound_lines, money, percent
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.report import analysis, stamp
from cjko_sweep.report.analyses import calibration_chart, tuning_charts
from cjko_sweep.report.canvas import Chart, rendered, styled
from cjko_sweep.report.comparison import comparison_chart
from cjko_sweep.report.findings import answer, best_group, best_row, by_case
from cjko_sweep.report.plans import StoredPlan
from cjko_sweep.report.sites import series_by_sites
from cjko_sweep.report.trends import Trends
from cjko_sweep.store.table import Row, Study, plan_path
from cjko_sweep.studies.calibrate.choice import calibration_verdict, curve_table
from cjko_sweep.studies.summary import Group, Table, about_bounds, groups, state, summary_table
from cjko_sweep.studies.taguchi.tables import tuning_tables, tuning_verdict

_MOST_ROWS, _MOST_PLANS, _MOST_DRAWN_PLANS = 500, 200, 8
_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True)


@dataclass
class Section:
    title: str
    text: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    charts: Iterable[Chart] = ()


def write_report(study: Study) -> list[str]:
    """Write report.html and figures/. Returns the answer that it opens with."""
    figures: dict[str, bytes] = {}

    def picture(chart: Chart) -> dict[str, Any]:
        files = rendered(chart.figure)
        figures.update({f"{chart.name}.{suffix}": content for suffix, content in files.items()})
        size = {"width": round(110 * chart.figure.get_figwidth()), "png": base64.b64encode(files["png"]).decode()}
        return {"name": chart.name, "title": chart.title, "caption": chart.caption, **size}

    with styled():
        opening, sections = _contents(study)
        page = _TEMPLATES.get_template("page.html").render(
            name=study.store.name,
            stamp=stamp(study),
            version=version("cjko"),
            answer=opening,
            state=state(study),
            complete=len(study.rows) == study.size and not study.failures and not study.codes,
            sections=sections,
            troubles=_troubles(study),
            picture=picture,
        )
    _replace_figures(study, figures)
    study.store.write("report.json", {"answer": opening})
    study.store.write("report.html", page.encode(errors="replace"))
    return opening


def _contents(study: Study) -> tuple[list[str], list[Section]]:
    if found := analysis(study, "calibration.json"):
        whole = replace(study, rows=[row for row in study.rows if row.trial["fold"] is None])
        verdict, method = calibration_verdict(found)
        choice = Section("Calibration", [method], {"": curve_table(found)}, calibration_chart(found))
        chosen = {row.trial["instance"]: row for row in whole.rows if row.trial.id == found["trial"]}
        trends = Section("Plans for the whole history, by radius", charts=Trends(whole, groups(whole)).charts())
        return [verdict], [choice, *_plans(study, chosen, "The chosen plan", "plan.json"), trends]
    summary = groups(study)
    winners = [group for own in by_case(summary).values() if (group := best_group(own))]
    plans = list(_plans(study, {group.case: best_row(group) for group in winners}, "The best plan"))
    if found := analysis(study, "taguchi.json"):
        opening = tuning_verdict(found)
        tuning = Section("Tuning", opening[2:], tuning_tables(found), tuning_charts(found))
        curves = [Section("Figures", charts=Trends(study, winners).convergence())] if winners else []
        return opening[:2], [tuning, *curves, *plans]
    charts = [*comparison_chart(study, summary), *Trends(study, summary).charts()]
    results = [_results(study, summary)] if summary else []
    sections = [*results, *[Section("Figures", charts=charts)] * bool(charts), *plans]
    by_sites = series_by_sites(study)
    for number, series in enumerate(by_sites, start=1):
        title = f"The number of sites for {series.name}"
        sections.insert(number - 1, Section(title, tables={"": series.table()}, charts=series.charts(number)))
    return [series.sentence() for series in by_sites] or answer(study, summary), sections


def _results(study: Study, summary: Sequence[Group]) -> Section:
    text = [
        "Costs are worst cases within the radius, and means are over the runs. A plan is certified if it breaks no "
        "constraint and its worst-case reliability reaches the target."
    ]
    if explanation := about_bounds(study, summary):
        text.append(" ".join(explanation))
    text += [f"These are the first {_MOST_ROWS} of {len(summary):,} rows."] * (len(summary) > _MOST_ROWS)
    return Section("Results", text, {"": summary_table(study, summary[:_MOST_ROWS])})


def _plans(study: Study, rows: Mapping[str, Row], title: str, file: str | None = None) -> Iterator[Section]:
    for number, (case, row) in enumerate(islice(rows.items(), _MOST_PLANS), start=1):
        plan, tested = StoredPlan(study.store, row), row.get("test_reliability")
        text = (
            f"It comes from {study.grid.name_of(row.trial)} and costs {money(row.get('objective'))} in the worst case. "
            f"Its worst-case reliability is {percent(row.get('worst_case_reliability'))}"
            f"{'' if tested is None else f', and it fully met {percent(tested)} of the test scenarios'}. "
            + " ".join([*below_target(tested, row.get("reliability")), f"Its file is {file or plan_path(row)}."])
        )
        proof = " ".join(bound_lines(study.bound(row), study.gap(row)))
        charts = plan.charts(number, case) if number <= _MOST_DRAWN_PLANS else ()
        yield Section(f"{title} for {case}", [text, proof] if proof else [text], {"": plan.table()}, charts)
    if len(rows) > _MOST_PLANS:
        yield Section("More plans", [f"results.parquet names those of {len(rows) - _MOST_PLANS:,} more instances."])


def _troubles(study: Study) -> list[tuple[str, str, list[tuple[str, str]]]]:
    """Every trial without a plan, under its status and reason."""
    rows = sorted((row for row in study.rows if row.outcome.status != "ok"), key=lambda row: row.outcome.final)
    return [
        (status, error or "", [(row.trial.id, study.grid.name_of(row.trial)) for row in same])
        for (status, error), same in grouped(rows, lambda row: (row.outcome.status, row.outcome.error)).items()
    ]


def _replace_figures(study: Study, figures: Mapping[str, bytes]) -> None:
    """Remove the last report's figures, which may show another grid, and leave a user's own files alone."""
    store = study.store
    with store.writing():
        (store.folder / "figures").mkdir(exist_ok=True)
        for stale in set((store.read("figures/.index.json") or {}).get("files", ())) - figures.keys():
            (store.folder / "figures" / PurePath(stale).name).unlink(missing_ok=True)
    store.write("figures/.index.json", {"files": list(figures)})
    for name, content in figures.items():
        store.write(f"figures/{name}", content)
