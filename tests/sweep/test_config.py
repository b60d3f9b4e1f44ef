import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest
from hydra import initialize_config_dir

from cjko.solvers.params import PAPER_PARAMS, GeneticParams
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import ALL_RULES
from cjko_sweep.studies.sweep import plan_sweep
from samples import ROOT, clean_tables, write_tables


def trials(*overrides, config=None):
    return list(plan_sweep(overrides, config).grid)


def settings(key, *overrides, config=None):
    return [trial[key] for trial in trials(*overrides, config=config)]


@pytest.mark.parametrize(
    ("override", "values"),
    [
        ("seed=range(3)", [0, 1, 2]),
        ("seed=[4,5]", [4, 5]),
        ("+seed=1,1,2", [1, 2]),
        ("epsilon=range(0,0.3,0.1)", [0, 0.1, 0.2]),
        ("epsilon=choice(1e8,1)", [1e8, 1]),
        ("instance=glob(*40x40*)", ["table3_40x40x3", "table3_40x40x5"]),
        ("ga.stall=null,3", [None, 3]),
    ],
)
def test_hydras_grammar(override, values):
    assert settings(override.split("=")[0].lstrip("+"), override) == values


def test_the_defaults_in_conf_are_those_of_the_python_api():
    for solver, params in {"ga": GeneticParams(), "paper": PAPER_PARAMS}.items():
        assert {name: groups.defaults(solver=solver)[f"ga.{name}"] for name in asdict(params)} == asdict(params)


def test_every_key_is_documented():
    page = (ROOT / "docs/settings.md").read_text()
    assert not [key for key in ALL_RULES if f"`{key}`" not in page]


def test_the_command_line_overrides_the_file_and_paths_start_from_the_file():
    write_tables("project/net")
    Path("project/run.yaml").write_text("data: net\nradius: [1, 2]\nga:\n  population: 9\nseed: range(2)\n")
    assert settings("radius", config="project/run.yaml") == [1, 1, 2, 2]
    (trial,) = trials("epsilon=4", "seed=7", config="project/run.yaml")
    assert [trial[key] for key in ("instance", "radius", "ga.population", "reliability")] == ["net", 20, 9, 0.9]


def test_the_environment_is_honoured_and_overridden(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "10.0.0.5:6379")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:1")
    options = plan_sweep(["ray.address=auto"], None).options
    assert (options["ray.address"], options["tracking.uri"]) == ("auto", "http://127.0.0.1:1")


def test_the_experiments():
    sensitivity = trials("experiment=sensitivity")
    assert len(sensitivity) == 80 and all(trial["instance.history_seed"] == trial["seed"] for trial in sensitivity)
    assert len({(trial["instance"], trial["solver"]) for trial in trials("experiment=comparison")}) == 30
    job = plan_sweep(["experiment=comparison", f"data={write_tables('mine')}"], None)
    assert job.grid.size == 5 and job.store.folder == Path("results/comparison")


@pytest.mark.parametrize("name", ["Données 2026/réseau (v2)", "a,b=c", "${x}", "1_0"])
def test_a_path_is_taken_as_typed(name):
    assert settings("data", f"data={write_tables(name)}") == [str(Path(name).absolute())]


def test_a_trial_is_known_by_its_settings_and_its_datas_content():
    (plain,) = trials(f"data={write_tables('one')}", "radius=10")
    same = trials(f"data={write_tables('two', delimiter=';')}", "epsilon=1", "reliability=0.9", "trial.retries=0")
    assert same[0].id == plain.id
    assert trials(f"data={write_tables('one', clean_tables(21))}", "radius=10")[0].id != plain.id
    assert trials("data=two", "radius=10", "test_demand=one/demand.csv")[0].id != plain.id


def test_it_works_inside_another_hydra_application():
    groups._composed.cache_clear()
    with initialize_config_dir(str(Path.cwd()), version_base="1.3"):
        assert settings("seed") == [0]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("epsilom=1", 'There is no key "epsilom". Did you mean "epsilon"?'),
        ("population=9", 'Did you mean "ga.population"?'),
        ("reliability=90", "reliability is 90. Give a share"),
        ("epsilon=nan", "epsilon is nan"),
        ("epsilon=1 radius=2", "Give one of them"),
        ("epsilon=interval(0,1)", "is an interval"),
        ("epsilon=0.1,", 'epsilon is "0.1,"'),
        ("seed=range(0)", "seed has no values"),
        ("seed=range(0,5,0)", "seed is"),
        ("seed", '"seed" is not a setting'),
        ("instance=table3_15x15x4", "Did you mean"),
        ("data=nowhere", "nowhere does not exist"),
        ("test_demand=nowhere.csv", "nowhere.csv does not exist"),
        ("max_km=5", "max_km applies to data="),
        ("ray.cpus=1,2", "cannot be swept"),
        ("ray.address=ray://head", "Give auto, or the host and port"),
        ("tracking.uri=./mlruns", "Give a SQLite file"),
        ("tracking.uri=postgres://me:hunter22@db/x", "postgres://me:***@db/x"),
        ("cjko.method=cobyla", "would take hours"),
        ("instance.sites=90000 instance.customers=90000", "the limit is 50,000,000"),
        ("seed=range(1000000000000) epsilon=1,2", "2,000,000,000,000 trials, and the limit is 1,000,000"),
        ("--config nowhere.yaml", "nowhere.yaml does not exist"),
    ],
)
def test_bad_input_gets_one_message_and_nothing_is_written(cjko, overrides, words):
    status, out, err = cjko("sweep", *overrides.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert not list(Path().iterdir())


def test_all_the_faults_of_a_grid_are_reported_together(cjko):
    tables = clean_tables()
    tables["sites"][1][1] = -5
    status, _, err = cjko("sweep", f"data={write_tables('net', tables)},gone", "epsilon=-1,1,-2", "sede=1")
    assert status == 2 and "5 faults" in err
    assert all(words in err for words in ("sites.csv, row 2", "gone does not", "is -1", "is -2", '"sede"'))


def test_a_dry_run_lists_or_counts_the_trials_and_writes_nothing(cjko):
    assert "epsilon=0.1 seed=1\n4 trials" in cjko("sweep", "epsilon=0.05,0.1", "--dry-run", "seed=0,1").out
    assert "100,000 trials" in cjko("sweep", "--dry-run", "seed=range(100000)").out
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("arguments", "unused"), [(["--help"], "numpy"), (["sweep", "x=1"], "ray"), (["solve"], "mlflow")]
)
def test_a_command_imports_only_what_it_needs(arguments, unused):
    run = subprocess.run([sys.executable, "-X", "importtime", "-m", "cjko_sweep", *arguments], capture_output=True)
    imported = {line.rpartition(b"|")[2].strip().decode() for line in run.stderr.splitlines()}
    assert "cjko_sweep.cli" in imported and not imported & {unused, "ray"}
