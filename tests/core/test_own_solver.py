"""What `cjko.solve` makes of a user's function. test_solvers.py holds it to the same contract as ours."""

import random
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import cjko
from cjko import solving
from cjko.formulation import clock
from cjko.solvers import recording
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


def with_margin(instance, margin):
    return spread(instance, radius=1, seed=0, time_limit=None, margin=margin)


IDLE = cjko.Plan([0, 0, 0], np.zeros((3, 2)), np.zeros((3, 3, 2)))


@pytest.mark.parametrize("returned", [None, IDLE, with_margin(tiny(), 0.2)])
@pytest.mark.parametrize("room", [0, recording.MOST_WAITING_BYTES])
def test_the_best_recorded_plan_is_the_result_and_certifying_takes_none_of_its_time(returned, room, monkeypatch):
    def slow_certify(*arguments):
        now[0] += 100
        return cjko.certify(*arguments)

    def solver(instance, record):
        for number, plan in enumerate([dear, IDLE, cheap, dear]):
            now[0] += 1
            record(plan, iterations=number)
        record(iterations=np.nan, cooled=np.True_, never=np.inf)
        return returned

    dear, cheap = with_margin(tiny(), 0.2), with_margin(tiny(), 0)
    now = [0.0]
    monkeypatch.setattr(recording, "MOST_WAITING_BYTES", room)
    monkeypatch.setattr(recording, "certify", slow_certify)
    for module in (recording, clock):
        monkeypatch.setattr(module, "working_time", lambda: now[0])
    monkeypatch.setattr(solving, "Clock", partial(clock.Clock, started=0.0))
    result = cjko.solve(tiny(), solver=solver, radius=1)
    high, low = (cjko.certify(tiny(), plan, 1).objective for plan in (dear, cheap))
    assert result.plan == cheap and result.history == (high, low, low) and high > low
    assert result.steps == ((high, 1, True), (low, 3, True), (low, 4, True)) and result.seconds == 4
    assert result.metrics == {"iterations": 3, "cooled": 1}


def test_a_cheaper_returned_plan_stands():
    def solver(instance, record):
        record(with_margin(instance, 0.2))
        return with_margin(instance, 0)

    assert cjko.solve(tiny(), solver=solver, radius=1).plan == with_margin(tiny(), 0)


def test_an_option_that_is_called_record_stays_an_option():
    seen = []
    cjko.solve(tiny(), solver=lambda _, record: seen.append(record), options={"record": "all"})
    cjko.solve(tiny(), solver=lambda _, record=False: seen.append(record))
    assert seen == ["all", False]


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        (lambda _, record: record(12.5), "type float for its plan"),
        (lambda _, record: record(phase="hot"), "type str for phase"),
        (lambda _, record: record(**{"a/../b": 1}), "cannot name a metric 'a/../b'"),
        (lambda _, record: record(cjko.Plan([1], [[1]], [[[1]]])), "The instance needs"),
    ],
)
def test_a_wrong_call_of_record_is_named_with_its_line(solver, words):
    with pytest.raises(cjko.Error, match=r"test_own_solver\.py, line") as fault:
        cjko.solve(tiny(), solver=solver)
    assert words in str(fault.value)


def test_the_global_generators_follow_the_seed_and_are_given_back():
    def draw():
        return random.random(), np.random.random()

    def seed_both():
        random.seed(1)
        np.random.seed(1)

    seen = []
    seed_both()
    for seed in (0, 2**32, 2**63 - 1, 0):
        cjko.solve(tiny(), solver=lambda _: seen.append(draw()), seed=seed)
    after = draw()
    seed_both()
    assert after == draw() and seen[0] == seen[-1]
    assert len({number for pair in seen[:3] for number in pair}) >= 5
