import csv
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cjko
from samples import tiny, worked_instance, worked_plan

ARRAYS = ("opening_cost", "storage_cost", "capacity", "transport_cost", "shortage_penalty", "demand")


def write_json(**changes):
    document = {name: getattr(worked_instance(), name).tolist() for name in ARRAYS} | changes
    Path("net.json").write_text(json.dumps(document))
    return "net.json"


def test_json_holds_the_arrays_and_its_own_service():
    instance = cjko.read(write_json(coverage=0.8, reliability=0.6))
    assert instance.coverage_per == "horizon"
    assert cjko.certify(instance, worked_plan(), 1) == cjko.certify(worked_instance(), worked_plan(), 1)


def test_json_may_give_one_cost_per_lane_and_null_for_none():
    costs = cjko.read(write_json(transport_cost=[[1, 2, None], [4, 5, 6]])).transport_cost
    assert costs[0].tolist() == [[1, 1], [2, 2], [np.inf, np.inf]]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"capacity": [[1, 2]]}, "net.json: capacity has the shape 1 × 2"),
        ({"demand": [[1, 2, float("nan")]]}, "is NaN"),
        ({"reliabilty": 0.5}, 'Did you mean "reliability"'),
    ],
)
def test_bad_json_is_refused(changes, words):
    with pytest.raises(cjko.Error, match=words):
        cjko.read(write_json(**changes))


def test_an_or_library_file_gives_costs_for_a_customers_whole_demand():
    Path("cap.txt").write_text("2 2\n 10 5.\n 10 7.\n 8\n 8. 24.\n 6\n 6. 12.\n")
    result = cjko.solve(cjko.read("cap.txt"), epsilon=0)
    assert result.certificate.objective == pytest.approx(5 + 7 + 8 + 2 * 1 + 4 * 2)
    Path("cap.txt").write_text("2 2\n 10 5.\n")
    with pytest.raises(cjko.Error, match="need 10 numbers, not 2"):
        cjko.read("cap.txt")


def test_a_saved_plan_reads_back_exactly():
    result = cjko.solve(tiny(), radius=1)
    result.save("plan")
    assert cjko.read_plan("plan", tiny()) == result.plan
    document = json.loads(Path("plan/plan.json").read_text())
    assert [site["opens"] for site in document["sites"]] == [opens or None for opens in result.plan.opens]
    assert document["certificate"].items() >= {"radius": 1, "coverage": 0.8, "certified": True}.items()


def test_a_name_that_looks_like_a_formula_stays_text_in_every_csv_file():
    cjko.solve(replace(tiny(), sites=["=SUM(A1)", "+1", "@x"], customers=["=A1", "-b", "c"])).save("plan")
    cells = [
        cell
        for path in Path("plan").glob("*.csv")
        for row in csv.reader(path.read_text("utf-8-sig").splitlines())
        for cell in row
    ]
    assert {"'=SUM(A1)", "'=A1", "'-b"} <= set(cells)
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@", "-b"))]


def test_the_core_prints_nothing_and_imports_none_of_the_sweep():
    banned = {"cjko_sweep", "ray", "mlflow", "hydra"}
    code = f"import cjko, sys; cjko.solve(cjko.generate(3, 3, 3, 5)); sys.exit(bool(sys.modules.keys() & {banned}))"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")
