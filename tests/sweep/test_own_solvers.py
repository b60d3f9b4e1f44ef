"""A user's own solver in a sweep, from a file and from memory."""

import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest

import cjko as api
import cjko_sweep
from cjko_sweep.grid.packing.solver import pack_function, pack_reference
from own_solver import spread
from running import BARE, TINY, client, rows
from samples import ROOT

SOLVER = """
from own_solver import spread
from tuning.numbers import EXTRA

def solve(instance, *, margin=0.0, label=None, **given):
    if label == "raise":
        raise ValueError("no luck")
    return "a plan" if label == "text" else spread(instance, **given, margin=margin + EXTRA)
"""
CELL = """
import numpy as np
from dataclasses import dataclass
from functools import lru_cache

WEIGHTS, NAMES = np.array([1.0, 2.0]), {"a", "b", "c"}

@dataclass
class Rule:
    factor: float = 1.5

    def apply(self):
        return self.factor * 3

@lru_cache
def helper(n):
    return n * 4 + (n and helper(n - 1))

def solve(instance, noise=5):
    return [helper(2), WEIGHTS, NAMES, Rule().apply(), 6] and None
"""


def write_solver(extra=0.0):
    Path("tuning").mkdir(exist_ok=True)
    Path("tuning/numbers.py").write_text(f"EXTRA = {extra}")
    Path("mine.py").write_text(SOLVER)


def test_it_is_swept_certified_compared_and_logged_like_ours(ray_address, cjko, uri):
    write_solver()
    status, out, err = cjko("sweep", *TINY, "report=false", "solver=ga,mine:solve", "options.margin=0,0.2")
    assert status == 0 and "Warning" not in err
    ours, tight, roomy = rows()
    assert [row["options.margin"] for row in rows()] == [None, 0, 0.2] and tight["solver"] == "mine:solve"
    assert tight["certified"] and ours["objective"] < tight["objective"] < roomy["objective"]
    assert ours["code"] != tight["code"] and "mine:solve options.margin=0.2" in out
    assert Path("out", roomy["plan"]).with_name("worst_cost_demand.csv").exists()
    assert client(uri).get_run(roomy["run_id"]).data.params["options.margin"] == "0.2"

    cjko("solve", "--config", str(Path("out", roomy["plan"]).with_name("config.yaml")), "out=again")
    assert Path("again/plan.json").read_bytes() == Path("out", roomy["plan"]).read_bytes()


def test_an_edit_runs_it_again_and_the_workers_run_the_edit(ray_address, cjko):
    command = ["sweep", *TINY, *BARE, "solver=mine:solve", "seed=range(4)"]
    write_solver(extra=0.0)
    cjko(*command)
    before = rows()[0]["objective"]
    assert "4 reused" in cjko(*command).err
    write_solver(extra=0.1)  # In a module that it imports, and without changing that file's size.
    assert "0 reused" in cjko(*command).err
    assert all(row["objective"] > before for row in rows())
    assert "mine" not in sys.modules


def test_a_wrong_value_or_an_exception_fails_only_its_trial(ray_address, cjko):
    write_solver()
    status, out, _ = cjko("sweep", *TINY, *BARE, "solver=mine:solve", "options.label=raise,text,null,7")
    assert status == 1 and [row["status"] for row in rows()] == ["failed", "failed", "ok", "ok"]
    assert [row["options.label"] for row in rows()] == ["raise", "text", None, "7"]
    assert "The solver mine:solve raised ValueError: no luck (mine.py, line 7)." in out
    assert "returned a value of the type str" in rows()[1]["error"]
    assert 'raise ValueError("no luck")' in Path("out/trials", rows()[0]["trial"], "traceback.txt").read_text()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, 'there is no module "mine"'),
        ("def solve(:", "SyntaxError"),
        ("def solver(instance): ...", 'mine has no "solve". Did you mean "solver"?'),
        ("def solve(instance, *, noise): ...", "needs a value for options.noise"),
    ],
)
def test_a_solver_that_cannot_run_is_refused_before_anything_starts(cjko, source, words):
    if source:
        Path("mine.py").write_text(source)
    status, _, err = cjko("sweep", "solver=mine:solve", "out=out")
    assert status == 2 and words in err and not Path("out").exists()


def test_a_misspelt_option_gets_a_warning(cjko):
    err = cjko("sweep", "--dry-run", "solver=own_solver:spread", "options.margn=1,2").err
    assert "options.margn has no effect" in err and 'Did you mean "options.margin"?' in err


def test_functions_from_memory_run_beside_those_that_are_named(ray_address):
    def with_margin(margin):
        return lambda instance, **given: spread(instance, **given, margin=margin)

    solvers = {"tight": with_margin(0), "roomy": partial(spread, margin=0.1)}
    table = cjko_sweep.run([*TINY, *BARE, "solver=ga"], solvers=solvers)
    assert table["solver"].to_pylist() == ["ga", "tight", "roomy"]
    assert table["objective"].to_pylist() == sorted(set(table["objective"].to_pylist()))
    picked = cjko_sweep.run([*TINY, *BARE, "solver=tight"], solvers=solvers | {"tight": with_margin(0.1)})
    assert picked["objective"].to_pylist() == table["objective"].to_pylist()[2:]


def digest_of_cell(text, file="cell 1"):
    names = {"__name__": "__main__"}
    exec(compile(text, file, "exec"), names)
    return pack_function("mine", names["solve"]).digest


def test_running_a_cell_again_keeps_the_id_and_any_edit_changes_it():
    plain = digest_of_cell(CELL)
    assert digest_of_cell(f"\n# A comment.\n{CELL}\nunrelated = 1", "cell 2") == plain
    edits = [("2.0", "2.5"), ('"c"', '"d"'), ("1.5", "1.6"), ("* 3", "* 9"), ("* 4", "* 9"), ("=5", "=9"), ("6]", "9]")]
    assert len({plain, *(digest_of_cell(CELL.replace(*edit)) for edit in edits)}) == 1 + len(edits)


def test_the_id_is_the_same_in_another_process():
    ending = "from cjko_sweep.grid.packing.solver import pack_function\nprint(pack_function('mine', solve).digest)"
    assert subprocess.check_output([sys.executable, "-c", CELL + ending], text=True).strip() == digest_of_cell(CELL)


def test_the_id_does_not_depend_on_where_the_module_lies(monkeypatch):
    write_solver()
    here = pack_reference("mine:solve").digest
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    write_solver()
    assert pack_reference("mine:solve").digest == here


def test_a_function_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(api.Error, match="cannot be sent to the workers"):
        cjko_sweep.run(solvers={"mine": lambda instance: lock and None})
    with pytest.raises(api.Error, match="another name"):
        cjko_sweep.run(solvers={"ga": spread})


def test_the_solver_in_the_docs_gives_a_certified_plan(cjko):
    Path("my_solver.py").write_text((ROOT / "docs/own_solver.md").read_text().split("```python\n")[1].split("```")[0])
    assert cjko("solve", "solver=my_solver:greedy", "options.noise=0.1").out.startswith("Certified")
