import math

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from scipy import stats

from cjko_sweep.studies.scoring import ContenderRun, Scores, ranks
from cjko_sweep.studies.significance import friedman, holm, judge_pairs
from cjko_sweep.studies.taguchi.analysis import analyse
from cjko_sweep.studies.tuning.confirmation import DEFAULTS, judge

COSTS = st.one_of(st.none(), st.sampled_from([100.0, 100.00001, 101.0, 900.0]), st.floats(0, 1e4).map(round))


@st.composite
def tables(draw):
    """Costs by problem, contender and seed, with three contenders."""
    problems, seeds = draw(st.integers(1, 3)), draw(st.integers(1, 4))
    return [[draw(st.lists(COSTS, min_size=seeds, max_size=seeds)) for _ in range(3)] for _ in range(problems)]


def runs_of(table, names=range(9)):
    return [
        ContenderRun(problem, names[contender], seed, cost, 1.0)
        for problem, own in enumerate(table)
        for contender, costs in enumerate(own)
        for seed, cost in enumerate(costs)
    ]


def with_a_failure(runs, position):
    """The run that fails, and all the runs afterwards."""
    certified = [run for run in runs if run.cost is not None]
    assume(certified)
    lost = certified[position % len(certified)]
    return lost, [run._replace(cost=None) if run is lost else run for run in runs]


def test_a_score_is_the_gap_and_a_failure_is_the_worst_gap_plus_one():
    runs = runs_of([[[100, 104], [110, None]], [[None, None], [None, None]]])
    scores = Scores(runs)
    assert scores.means == {0: {0: pytest.approx(0.02), 1: pytest.approx((0.1 + 1.1) / 2)}}
    assert scores.unsolved == [1] and scores.best == [0] and scores.record(1, 0) == (0, 0, 1)
    assert Scores(runs, {0: 80}).means[0][0] == pytest.approx(102 / 80 - 1)


def test_costs_within_a_millionth_tie_in_any_unit():
    for unit in (1e-9, 1, 1e9):
        scores = Scores(runs_of([[[unit], [unit * (1 + 9e-7)], [unit * (1 + 3e-6)]]]))
        assert scores.best == [0, 1] and scores.mean_ranks == {0: 1.5, 1: 1.5, 2: 3}


@given(tables(), st.integers(0, 99))
@example([[[600, 100, 100], [190, 190, 190], [190, 190, 190]]], 0)  # The worst gap plus 1 alone would reward this.
def test_a_failure_never_improves_its_contenders_rank(table, position):
    runs = runs_of(table)
    lost, after = with_a_failure(runs, position)
    old, new = Scores(runs), Scores(after)
    assume(new.problems)
    assert new.mean_ranks[lost.contender] >= old.mean_ranks[lost.contender] - 1e-12
    assert lost.contender in old.best or lost.contender not in new.best


@given(tables(), st.integers(0, 99))
def test_a_failure_never_makes_its_level_the_best_or_improves_its_signal_to_noise(table, position):
    runs, factors = runs_of(table), {"k": [0, 1, 2]}
    lost, after = with_a_failure(runs, position)
    old, new = analyse(factors, runs), analyse(factors, after)
    assume(new["best_levels"])
    for choice in ("predicted_levels", "best_run_levels"):
        assert old[choice]["k"] == lost.contender or new[choice]["k"] != lost.contender or _tied(after, lost)
    others = [run.cost for run in after if run.problem == lost.problem and run.cost is not None]
    if others and min(others) <= lost.cost <= max(others):  # Or it moves the scale for every level alike.
        assert new["main_effects"]["k"][lost.contender] < old["main_effects"]["k"][lost.contender]


def _tied(runs, lost):
    """Whether it was among the best before as well, and only the way of settling a tie has changed."""
    return len(Scores(runs).best) > 1 and lost.contender in Scores(runs).best


@given(tables(), st.randoms(use_true_random=False))
def test_the_order_of_solvers_levels_and_seeds_changes_no_verdict(table, random):
    names = ["a", "b", DEFAULTS]
    runs = runs_of(table, names)
    shuffled = random.sample(runs, len(runs))
    old, new = Scores(runs), Scores(shuffled)
    assert new.mean_ranks == old.mean_ranks and set(new.best) == set(old.best)
    pairs = [("a", "b"), ("a", DEFAULTS), ("b", DEFAULTS)]
    assert judge_pairs(new, pairs) == judge_pairs(old, pairs[::-1])[::-1]
    assert judge(new, ["a", "b"], False) == judge(old, ["a", "b"], False)

    levels = random.sample(names, 3)
    first = analyse({"k": names}, [run._replace(contender=names.index(run.contender)) for run in runs])
    second = analyse({"k": levels}, [run._replace(contender=levels.index(run.contender)) for run in shuffled])
    assert (first["best_levels"], first["best_run_levels"]) == (second["best_levels"], second["best_run_levels"])


@given(st.lists(st.integers(0, 5), min_size=1, max_size=9))
def test_ranks_are_scipys(scores):
    assert ranks(scores) == stats.rankdata(scores).tolist()


def test_the_tests_are_over_the_problems_with_ties_dropped_and_holms_correction():
    costs = np.random.default_rng(0).uniform(100, 110, (12, 3, 2)) + np.array([0, 2, 9])[:, None]
    costs[0, 1] = costs[0, 0]
    scores = Scores(runs_of(costs.tolist()))
    gaps = costs.mean(axis=2) / costs.min(axis=(1, 2))[:, None]
    pairs = [(0, 1), (0, 2), (1, 2)]
    tests = judge_pairs(scores, pairs)
    expected = [stats.wilcoxon([d for d in gaps[:, a] - gaps[:, b] if d]).pvalue for a, b in pairs]
    assert [test.p for test in tests] == pytest.approx(expected) and tests[0].ties == 1
    assert [test.p_adjusted for test in tests] == pytest.approx(holm(expected)) and tests[1].ahead == 0
    assert friedman(scores, "problems") == pytest.approx(stats.friedmanchisquare(*gaps.T).pvalue)
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_few_problems_are_tested_over_the_seeds_unless_those_change_nothing():
    varied = Scores(runs_of([[[100 + seed for seed in range(8)], [101 + 2 * seed for seed in range(8)]]]))
    assert judge_pairs(varied, [(0, 1)])[0].p == pytest.approx(2 / 2**8)
    fixed = Scores(runs_of([[[100] * 30, [101] * 30, [102] * 30]] * 3))
    assert judge_pairs(fixed, [(0, 1)])[0].p is None and friedman(fixed, "seeds") is None


def test_a_confirmation_between_equals_seldom_claims_a_gain():
    def claims(rng):
        return judge(Scores(runs_of(rng.normal(100, 1, (2, 3, 8)).tolist(), ["a", "b", DEFAULTS])), ["a", "b"], False)

    assert sum(claims(rng)[1]["better"] for rng in np.random.default_rng(0).spawn(200)) <= math.ceil(0.05 * 200)
