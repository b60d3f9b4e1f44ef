import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.stats import ttest_rel

import cjko_sweep
from cjko_sweep.studies.scoring import ContenderRun
from cjko_sweep.studies.taguchi.analysis import analyse
from cjko_sweep.studies.taguchi.anova import anova
from cjko_sweep.studies.taguchi.design import L18
from cjko_sweep.studies.taguchi.tables import tuning_tables, tuning_verdict
from cjko_sweep.studies.tuning.advice import advice_files
from cjko_sweep.studies.tuning.planning import plan_tuning
from own_solver import spread
from running import BARE, TINY, rows
from samples import tiny

FACTORS = dict.fromkeys("ABCDEF", (1, 2, 3))
# Table 5 of Seyedi et al. (2025): each row's levels of A to F, and its mean RPD.
PAPER = {
    "111111": 0.202, "122222": 0.145, "133333": 0.078, "211223": 0.114, "222331": 0.067, "233112": 0.121,
    "312132": 0.133, "323213": 0.089, "331321": 0.051, "113322": 0.103, "121133": 0.162, "132211": 0.141,
    "212313": 0.079, "223121": 0.152, "231232": 0.091, "313231": 0.095, "321312": 0.029, "332123": 0.108,
}  # fmt: skip


def runs_of(objective, seeds=4):
    return [
        ContenderRun("one", row, seed, objective(row, seed), 20 - L18[row][1])
        for row in range(18)
        for seed in range(seeds)
    ]


def checked(found):
    json.dumps(found, allow_nan=False)
    assert "nan" not in repr([tuning_tables(found), tuning_verdict(found | {"confirmation": None})])
    return found


def test_the_array_is_orthogonal():
    for one, other in itertools.combinations(range(8), 2):
        pairs = Counter((row[one], row[other]) for row in L18)
        assert list(pairs.values()) == ([3] * 6 if one == 0 else [2] * 9)


def test_the_papers_main_effects_and_best_levels():
    found = analyse(FACTORS, runs_of(lambda row, _: 1 + list(PAPER.values())[row], seeds=1), best_known={"one": 1})
    assert ["".join(str(found["array"][key][row]) for key in FACTORS) for row in range(18)] == list(PAPER)
    assert list(found["best_levels"].values()) == [3, 2, 1, 3, 1, 2]
    published = [
        [17.57, 18.75, 21.00, 16.88, 20.51, 19.51],
        [19.99, 20.70, 19.36, 19.15, 19.49, 20.66],
        [22.49, 20.59, 19.68, 24.00, 20.04, 19.87],
    ]
    assert np.transpose(list(found["main_effects"].values())) == pytest.approx(np.array(published), abs=0.03)


def test_rpd_is_measured_from_the_best_of_the_same_problem():
    small, large = runs_of(lambda row, _: 100 + row), runs_of(lambda row, _: 1000 + 10 * row)
    found = analyse(FACTORS, small + [run._replace(problem="other") for run in large])
    assert found["mean_rpd"][10] == pytest.approx(0.1) and found["signal_to_noise"][10] == pytest.approx(20)


def test_a_real_effect_is_told_from_noise():
    noise = np.random.default_rng(1).normal(0, 1, (18, 10))
    found = checked(analyse(FACTORS, runs_of(lambda row, seed: 100 + 3 * L18[row][2] + noise[row, seed], seeds=10)))
    assert [key for key, term in found["anova"].items() if term["significant"]] == ["B"]
    assert found["best_levels"]["B"] == 1 and found["anova"]["B"]["noise_df"] == 2 * 9
    assert "A, C, D, E, F cannot be told from noise" in tuning_verdict(found | {"confirmation": None})[-1]


def test_luck_that_the_rows_of_one_level_share_is_no_effect():
    def false_alarm(rng):
        luck = rng.normal(0, 1, (3, 10))
        found = analyse(FACTORS, runs_of(lambda row, seed: 100 + luck[L18[row][2], seed], seeds=10))
        return found["anova"]["B"]["significant"]

    assert 2 <= sum(map(false_alarm, np.random.default_rng(0).spawn(200))) <= 20  # About 5%.


def test_the_anova_of_a_factor_with_two_levels_is_a_paired_t_test_of_its_means():
    responses = np.random.default_rng(0).normal(0, 1, (18, 12))
    levels = {key: np.repeat([row[at] for row in L18], 12) for at, key in enumerate("AB")}
    term = anova(levels, ["one"] * 216, list(range(12)) * 18, responses.ravel())["A"]
    paired = ttest_rel(responses[:9].mean(axis=0), responses[9:].mean(axis=0))
    assert (term["f"], term["p"]) == pytest.approx((paired.statistic**2, paired.pvalue))


def test_the_same_luck_on_several_problems_is_no_more_evidence():
    luck = np.random.default_rng(0).normal(0, 1, (18, 4))
    once = runs_of(lambda row, seed: 100 + luck[row, seed])
    thrice = [run._replace(problem=problem) for run in once for problem in range(3)]
    assert analyse(FACTORS, thrice)["anova"]["A"]["p"] == pytest.approx(analyse(FACTORS, once)["anova"]["A"]["p"])


def test_one_seed_cannot_tell_an_effect_from_noise():
    found = checked(analyse(FACTORS, runs_of(lambda row, _: 100 + L18[row][1], seeds=1)))
    assert found["anova"]["A"]["p"] is None and "two seeds or more" in found["notes"][0]


@pytest.mark.parametrize("objective", [0.0, 5.0])
def test_ties_everywhere_pick_the_fastest_levels(objective):
    found = checked(analyse(FACTORS, runs_of(lambda *_: objective)))
    assert found["signal_to_noise"] == [120] * 18 and found["best_levels"]["A"] == 3
    assert not any(term["significant"] for term in found["anova"].values())
    assert "Every row has the same mean rank." in tuning_verdict(found | {"confirmation": None})


def test_a_best_objective_of_zero_among_others():
    assert checked(analyse(FACTORS, runs_of(lambda row, _: L18[row][1])))["best_levels"]["A"] == 1


def test_failed_runs_are_counted_and_only_a_design_without_any_plan_has_no_best_levels():
    some = checked(analyse(FACTORS, runs_of(lambda row, seed: None if seed == row else 10 + row)))
    assert some["best_levels"] and "4 of 72 runs gave no certified plan" in some["notes"][0]
    assert checked(analyse(FACTORS, runs_of(lambda row, _: None if row == 4 else 10.0)))["best_levels"]["B"] != 2
    none = checked(analyse(FACTORS, runs_of(lambda *_: None)))
    assert not none["best_levels"] and "cannot be compared" in none["reason"]


def test_the_default_design_has_180_trials_without_the_stall_stop():
    trials = list(plan_tuning([], None).job.grid)
    assert len(trials) == 180 and {trial["ga.stall"] for trial in trials} == {None}


def test_any_keys_can_be_factors_up_to_the_arrays_room(cjko):
    more = ["taguchi.factors.cjko.steps=5,10,20", "taguchi.factors.integer_stock=true,false"]
    assert len({(t["cjko.steps"], t["integer_stock"]) for t in plan_tuning(more, None).job.grid}) == 6
    status, _, err = cjko("tune", *more, "taguchi.factors.coverage=0.7,0.8,0.9")
    assert status == 2 and "L18 has room for 7 with 3 levels" in err


@pytest.mark.parametrize("solver", ["ga", "paper"])
def test_tune_from_end_to_end(ray_address, cjko, solver):
    factors = "taguchi.factors={ga.generations:[1,2,4],ga.population:[4,8]}"
    extras = BARE if solver == "paper" else BARE[:1]
    status, out, _ = cjko("tune", *TINY, *extras, factors, "seed=3,4", f"solver={solver}")
    found = json.loads(Path("out/taguchi.json").read_text())
    assert status == 0 and all(words in out for words in ("RPD and S/N", "Main effects", "ANOVA", "the defaults"))
    assert len(found["signal_to_noise"]) == 6 and len(rows()) == 12
    assert {5, 6} <= {row["seed"] for row in rows("out/confirmation")} <= set(range(5, 13))
    assert 40 + 80 * (solver == "paper") in {row["ga.population"] for row in rows("out/confirmation")}
    assert Path("out/figures/main_effects.pdf").exists() == (solver == "ga")
    assert Path("out/figures/cost_and_time.pdf").exists() == (solver == "ga")
    if solver == "ga":
        page = Path("out/report.html").read_text()
        assert "<th>ga.<wbr>population</th>" in page
        assert page.index("the defaults") < page.index("<h2>")

    cjko("sweep", *TINY[:3], *BARE, "--config", "out/best.yaml", "seed=5", "out=best")
    assert rows("best")[0]["trial"] in {row["trial"] for row in rows("out/confirmation")}


def test_an_easier_problem_is_not_confirmed_as_a_better_search(ray_address, cjko):
    out = cjko("tune", *TINY, *BARE, "taguchi.factors={coverage:[0.5,0.9],ga.population:[4,6,8]}", "seed=0,1").out
    assert "coverage=0.5" in out and "coverage changes the problem itself" in out
    assert "are better than the defaults" not in out


def test_each_case_gets_its_own_main_effects_and_a_real_disagreement_is_named():
    noise = np.random.default_rng(1).normal(0, 0.1, (18, 4))

    def case(name, favourite):
        runs = runs_of(lambda row, seed: 100 + 5 * (L18[row][2] != favourite) + noise[row, seed])
        return [run._replace(problem=name) for run in runs]

    cases = {"small": "small", "large": "large"}
    found = checked(analyse(FACTORS, case("small", 0) + case("large", 2), cases))
    assert [found["by_case"][name]["best_levels"]["B"] for name in ("small", "large")] == [1, 3]
    assert "disagree on B, and by more than noise: 1 is best on small; 3 is best on large" in found["agreement"][0]
    assert found["agreement"][0] in tuning_verdict(found | {"confirmation": None})
    assert analyse(FACTORS, case("small", 0) + case("large", 0), cases)["agreement"] == [
        "All 2 cases agree on the best levels."
    ]


@pytest.mark.parametrize("better", [False, True])
def test_the_recommendation_leaves_the_defaults_only_if_the_confirmation_supports_it(better):
    tuning = plan_tuning(["taguchi.factors={ga.population:[4,8]}"], None)
    files = advice_files(tuning, {"ga.population": 8}, {"better": better, "verdict": "So it went."})
    best, recommended = map(yaml.safe_load, files.values())
    assert best == {"ga.population": 8, "ga.stall": None}
    assert recommended == {"solver": "ga", **(best if better else {})}


def test_a_tuning_pools_cases_and_a_users_solver_from_memory(ray_address):
    overrides = [*BARE, "out=out", "radius=0,1", "seed=0,1,2", "taguchi.factors.options.margin=0,1,2"]
    found = cjko_sweep.tune(overrides, instances=[tiny(capacity=500.0)], solvers={"spread": spread})
    assert found == json.loads(Path("out/taguchi.json").read_text())
    assert found["best_levels"] == {"options.margin": 0} and list(found["by_case"]) == ["radius=0", "radius=1"]
    assert not found["confirmation"]["better"]
    assert yaml.safe_load(Path("out/recommended.yaml").read_text()) == {"solver": "spread"}


def test_cases_are_tuned_together():
    Path("run.yaml").write_text("cases: [{instance: table3_15x15x3, radius: 1}, {instance: table3_15x15x5, radius: 2}]")
    grid = plan_tuning(["seed=0"], "run.yaml").job.grid
    assert grid.size == 36 and {(trial["instance.periods"], trial["radius"]) for trial in grid} == {(3, 1), (5, 2)}
