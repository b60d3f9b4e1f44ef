"""What a result shows and saves."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

import cjko
from cjko.result import summary_lines
from samples import tiny


@pytest.fixture(scope="module")
def result():
    return cjko.solve(replace(tiny(), sites=["<b>north", "east", "south"], status=["open", "closed", ""]), radius=1)


def test_the_tables_are_the_plan_and_agree_with_its_files(result):
    sites, shares = result.tables().values()
    assert sites["opens"].to_pylist()[:2] == [1, None]
    assert sites["stock_2"].to_pylist() == result.plan.stock[:, 1].tolist()
    assert sum(shares["share"].to_pylist()) == pytest.approx(result.plan.shares.sum())
    result.save("out")
    saved = list(csv.DictReader(Path("out/plan_shares.csv").read_text("utf-8-sig").splitlines()))
    assert saved == [{name: str(value) for name, value in row.items()} for row in shares.to_pylist()]


def test_a_notebook_shows_the_judgement_and_names_stay_text(result):
    assert "Certified for" in result._repr_html_() and "<td>&lt;b&gt;north</td>" in result._repr_html_()
    assert "certified, cost" in repr(result) and "\n" not in repr(result)


def test_a_result_without_a_plan_gives_its_reason_everywhere():
    result = cjko.solve(tiny(capacity=1.0))
    assert "units short" in result._repr_html_() and "units short" in repr(result)
    with pytest.raises(cjko.Error, match="units short"):
        result.tables()


@pytest.mark.parametrize(("gap", "loose"), [(0.002, False), (0.2, True)])
def test_a_bound_is_saved_and_is_shown_rounded_down(result, gap, loose):
    bounded = replace(result, bound=123.459, gap=gap)
    shown = " ".join(summary_lines(bounded))
    assert "no certified plan costs less than 123.45," in shown and ("much nearer the optimum" in shown) == loose
    bounded.save("out")
    saved = json.loads(Path("out/plan.json").read_text())
    assert (saved["bound"], saved["gap"]) == (123.459, gap) and cjko.read_plan("out", result.instance) == result.plan


def test_a_baselines_bound_is_not_passed_off_as_one_for_every_plan():
    result = cjko.solve(tiny(), solver="robust")
    result.save("out")
    assert result.bound and "no certified plan" not in " ".join(summary_lines(result))
    assert "bound" not in json.loads(Path("out/plan.json").read_text())


def test_the_history_file_has_each_certified_plan_with_its_time():
    result = cjko.solve(cjko.generate(customers=6, sites=6, periods=2, scenarios=10), radius=1)
    *certified, returned = [step.cost for step in result.steps if step.certified]
    assert certified == sorted(set(certified), reverse=True)
    assert min(certified) == pytest.approx(returned, rel=1e-4)
    assert list(result.history[:-1]) == [step.cost for step in result.steps if not step.certified]
    result.save("saved")
    header, *rows = Path("saved/history.csv").read_text("utf-8-sig").splitlines()
    assert header == "step,objective,seconds,certified"
    assert len(rows) == len(result.steps) and rows[0].endswith(",false") and rows[-1].endswith(",true")
