"""comparison.json as the three tables of a paper."""

from collections.abc import Mapping
from typing import Any

from cjko.wording import money
from cjko_sweep.report.paper_formats import MISSING, Cell, Number, PaperTable
from cjko_sweep.studies.significance import shown_p
from cjko_sweep.studies.summary import seconds


def comparison_tables(found: Mapping[str, Any]) -> list[PaperTable]:
    """Those of the contenders, of the pairs, and of the problems."""
    return [_contenders(found), _pairs(found), _problems(found)]


def _contenders(found: Mapping[str, Any]) -> PaperTable:
    rows: list[list[Cell]] = []
    for label, figures in found["contenders"].items():
        rows.append([label, _number(figures["mean_rank"], ".2f"), *_of_runs(figures)])
    header = ["contender", "mean rank", "certified", "runs", "mean gap", "seconds"]
    return PaperTable("comparison_contenders", "The contenders over all problems", header, rows)


def _pairs(found: Mapping[str, Any]) -> PaperTable:
    rows: list[list[Cell]] = []
    for pair in found["pairs"]:
        record = [_number(pair[key], "d") for key in ("wins", "ties", "losses")]
        tests = [Number(pair[key], shown_p(pair[key])) for key in ("p", "p_adjusted")]
        rows.append([pair["first"], pair["second"], *record, *tests])
    title = f"Each pair, with Wilcoxon's signed-rank test over the {found['tested_over']}"
    return PaperTable("comparison_pairs", title, ["first", "second", "wins", "ties", "losses", "p", "p (Holm)"], rows)


def _problems(found: Mapping[str, Any]) -> PaperTable:
    rows: list[list[Cell]] = []
    with_known = any(problem["best_known"] for problem in found["problems"].values())
    for name, problem in found["problems"].items():
        known = [_money(problem["best_known"])] if with_known else []
        for label, figures in problem["contenders"].items():
            rows.append(
                [name, label, *known, *(_money(figures[key]) for key in ("best", "mean", "std")), *_of_runs(figures)]
            )
    header = ["problem", "contender", "best known"] if with_known else ["problem", "contender"]
    header += ["best", "mean", "std", "certified", "runs", "mean gap", "seconds"]
    return PaperTable("comparison_problems", "Each contender on each problem, over its certified runs", header, rows)


def _of_runs(figures: Mapping[str, Any]) -> list[Cell]:
    return [
        _number(figures["certified"], ",d"),
        _number(figures["runs"], ",d"),
        _number(figures["mean_gap"], "z.3%"),
        Number(figures["mean_seconds"], seconds(figures["mean_seconds"])),
    ]


def _money(value: float | None) -> Number:
    """To the cent, since rivals may differ only there. A cost under 1 gets five digits."""
    if value and 1e-6 < abs(value) < 1:
        return Number(value, money(value))
    return _number(value, ",.2f")


def _number(value: float | None, style: str) -> Number:
    return Number(value, MISSING if value is None else format(value, style))
