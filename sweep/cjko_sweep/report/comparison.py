"""Contenders side by side: the report's section, and the files of `cjko compare`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cjko.errors import InputError
from cjko.files.best_known import BestKnown
from cjko_sweep.notices import log
from cjko_sweep.report.canvas import Chart, rendered, styled
from cjko_sweep.report.comparison_charts import profile_chart, time_chart
from cjko_sweep.report.comparison_tables import comparison_tables
from cjko_sweep.report.paper_formats import PaperTable
from cjko_sweep.report.sections import Section
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Study
from cjko_sweep.studies.comparison import compare_contenders, friedman_line
from cjko_sweep.studies.contest import Contest
from cjko_sweep.studies.summary import TextTable

FILE = "comparison.json"
FIGURES = ("comparison_profile", "comparison_time")
_MOST_ROWS = 500
_MOST_OPEN_ROWS = 15


def comparison_section(contest: Contest, found: Mapping[str, Any]) -> Section:
    section = Section("The contenders side by side", friedman_line(found))
    tables = [table for table in comparison_tables(found) if table.rows]
    section.tables = {table.title: _shown(table) for table in tables if len(table.rows) <= _MOST_OPEN_ROWS}
    section.folded = {_title(table): _shown(table) for table in tables if len(table.rows) > _MOST_OPEN_ROWS}
    section.charts = list(_charts(contest, found))
    return section


def write_comparison(folders: Sequence[Path], best_known: Sequence[BestKnown] = ()) -> dict[str, Any]:
    """Write the tables, the figures and comparison.json into the first folder, and return the content of that."""
    studies = [_study_in(folder) for folder in {folder.resolve(): folder for folder in folders}.values()]
    contest = Contest.of(studies, best_known)
    if not contest.entries:
        raise InputError(f"No trial has finished in {folders[0]} yet, so there is nothing to compare.")
    found = compare_contenders(contest)
    found["notes"] += contest.warnings
    for study in studies:
        if waiting := study.size - len(study.rows):
            found["notes"].append(f"{study.store.folder} is unfinished: {waiting:,} of its trials have not run.")
        if study.codes:
            found["notes"].append(f"{study.store.folder} holds results from different versions of one solver.")

    files = {name: content for table in comparison_tables(found) for name, content in table.files().items()}
    with styled():
        for chart in _charts(contest, found):
            files |= {f"{chart.name}.{suffix}": content for suffix, content in rendered(chart.figure).items()}
    store = Store(folders[0])
    with store.writing():
        for stale in (f"{name}.{suffix}" for name in FIGURES for suffix in ("png", "pdf")):
            (store.folder / stale).unlink(missing_ok=True)
    for name, content in files.items():
        store.write(name, content)
    return store.publish(FILE, found)


def _study_in(folder: Path) -> Study:
    """The settings of an adaptive tuning ran on different problems, so its confirmation stands for it."""
    study = Study.load(folder)
    if not (study.store.read("grid.json") or {}).get("planned"):
        return study
    if not Store(folder / "confirmation").exists():
        raise InputError(f"The tuning in {folder} has not been confirmed yet. Run it to its end first.")
    log.info(f"{folder} is an adaptive tuning, so its confirmation is compared.")
    return Study.load(folder / "confirmation")


def _charts(contest: Contest, found: Mapping[str, Any]) -> Iterator[Chart]:
    if contest.scores.problems:
        yield from profile_chart(contest, list(found["contenders"]), FIGURES[0])
        yield from time_chart(contest, list(found["contenders"]), FIGURES[1])


def _title(table: PaperTable) -> str:
    if len(table.rows) <= _MOST_ROWS:
        return table.title
    return f"{table.title}: the first {_MOST_ROWS} rows. cjko compare writes all {len(table.rows):,}"


def _shown(table: PaperTable) -> TextTable:
    return TextTable(list(table.header), table._replace(rows=table.rows[:_MOST_ROWS]).texts())
