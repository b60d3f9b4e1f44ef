"""What `cjko.solve` makes of a user's function. test_solvers.py holds it to the same contract as ours."""

import sys
from pathlib import Path

import numpy as np
import pytest

import cjko
from own_solver import spread
from samples import tiny


def test_it_gets_the_radius_the_seed_the_time_limit_and_its_options():
    seen = []
    result = cjko.solve(tiny(), solver=lambda _, **given: seen.append(given), epsilon=4, seed=3, options={"noise": 1})
    assert seen == [{"radius": 20, "seed": 3, "time_limit": None, "noise": 1}]
    assert result.plan is None and "found no plan" in result.reason


def test_it_need_take_only_what_it_uses():
    def brief(instance, radius):
        return spread(instance, radius=radius, seed=0, time_limit=None)

    result = cjko.solve(tiny(), solver=brief, radius=1)
    assert result.solver == "brief" and result.certificate.certified and result.bound is None


def test_a_poor_plan_is_judged_and_not_trusted():
    idle = cjko.Plan([0, 0, 0], -np.ones((3, 2)), np.zeros((3, 3, 2)))
    result = cjko.solve(tiny(), solver=lambda instance: idle)
    assert not result.certificate.certified and result.tables()["shares"].num_rows == 0


def test_a_module_is_found_in_the_working_folder():
    Path("beside_me.py").write_text("from own_solver import spread as mine")
    path = list(sys.path)
    assert cjko.solve(tiny(), solver="beside_me:mine", radius=1).certificate.certified and sys.path == path


@pytest.mark.parametrize(
    ("solver", "options", "words"),
    [
        (lambda instance: [1, 0, 1], None, "returned a value of the type list. It must return a cjko.Plan"),
        (lambda instance: cjko.Plan([1], [[1]], [[[1]]]), None, "returned a plan that does not fit"),
        (lambda instance: 1 / 0, None, "raised ZeroDivisionError: division by zero (test_own_solver.py, line"),
        (lambda instance: sys.exit(3), None, "raised SystemExit: 3"),
        (lambda: None, None, "must take the instance first"),
        (lambda instance, noise: None, None, "needs a value for options.noise"),
        (spread, {"margn": 1}, 'takes no option "margn". Did you mean "margin"?'),
        (spread, {"seed": 1}, "seed is a setting of its own"),
        ("ga", {"noise": 1}, "options are for a solver of your own"),
        ("nowhere:solve", None, 'there is no module "nowhere"'),
        ("own_solver:spred", None, 'Did you mean "spread"?'),
        ("own_solver:np", None, "which is not a function"),
        ("broken_import:solve", None, "No module named 'a_missing_library' (broken_import.py, line 1)"),
    ],
)
def test_what_goes_wrong_is_named(solver, options, words):
    Path("broken_import.py").write_text("import a_missing_library")
    with pytest.raises(cjko.Error) as fault:
        cjko.solve(tiny(), solver=solver, options=options)
    assert words in str(fault.value)
