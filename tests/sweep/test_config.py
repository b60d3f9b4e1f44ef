import subprocess
import sys
from dataclasses import asdict, replace
from inspect import signature
from pathlib import Path

import pytest
from hydra import initialize_config_dir

from cjko import generate, read, solve
from cjko.solvers.params import PAPER_PARAMS, GeneticParams
from cjko_sweep import cli
from cjko_sweep.grid.sources import Sources
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import ALL_KEYS, TRIAL_KEYS
from cjko_sweep.settings.reference import with_current_tables, written_name
from cjko_sweep.studies.sweep import plan_sweep
from running import TINY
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
        ("epsilon=range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("reliability=range(0.7,1.0,0.1)", [0.7, 0.8, 0.9]),
        ("radius=range(0.3,-0.1,-0.1)", [0.3, 0.2, 0.1, 0]),
        ("radius=range(0,1,0.3)", [0, 0.3, 0.6, 0.9]),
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


def test_the_python_api_has_the_declared_defaults():
    arguments = {f"instance.{name}": each for name, each in signature(generate).parameters.items()}
    arguments |= {**signature(read).parameters, **signature(solve).parameters}
    arguments |= {f"cjko.{name}": arguments[name] for name in ("steps", "method")}
    named_otherwise = {"instance", "data", "epsilon", *(name for name in TRIAL_KEYS if name.startswith("ga."))}
    assert arguments.pop("single_source").default is None  # That keeps what the file says.
    for name in TRIAL_KEYS.keys() - named_otherwise - {"single_source"}:
        assert arguments[name].default == TRIAL_KEYS[name].default, name


def test_the_tables_of_keys_in_the_docs_are_current():
    page = (ROOT / "docs/settings.md").read_text()
    assert all(f"| `{written_name(key)}` |" in page for key in ALL_KEYS.values())
    assert page == with_current_tables(page), "Run `make docs`."


def test_the_help_lists_the_declared_keys_with_their_defaults(cjko, capsys):
    for command in ("sweep", "calibrate", "tune", "evaluate", "ui"):
        with pytest.raises(SystemExit):
            cli.main([command, "--help"])
    shown = capsys.readouterr().out
    assert all(f"  {written_name(key)}=" in shown for key in ALL_KEYS.values())
    assert "  ga.population=40 " in shown and "  trial.fail_fast=false " in shown


def test_a_misspelt_key_in_code_is_an_error():
    (trial,) = trials("ga.population=9")
    assert trial.settings.ga.population == trial["ga.population"] == 9 and trial["max_km"] is None
    with pytest.raises(KeyError):
        trial["max_kms"]


def test_a_new_key_is_in_the_id_only_away_from_its_default():
    ids = [trial.id for trial in trials("effort=1,2")]
    assert ids[0] == trials()[0].id != ids[1]


def test_a_start_is_known_by_its_content():
    instance = generate(3, 3, 3, 6)
    for folder, radius in [("one", 1), ("copy", 1), ("other", 9)]:
        solve(instance, radius=radius).save(folder)
    plain, one, copy, other = (trials(*TINY, f"start={start}")[0].id for start in ("null", "one", "copy", "other"))
    assert plain == trials(*TINY)[0].id and one == copy and len({plain, one, other}) == 3


def test_a_solver_runs_once_whatever_the_keys_that_it_does_not_use(cjko):
    grid = trials("solver=ga,robust,paper", "ga.population=20,40", "effort=1,2")
    assert [trial["solver"] for trial in grid] == ["ga"] * 4 + ["robust"] + ["paper"] * 2
    assert grid[4].id == trials("solver=robust")[0].id and grid[4]["ga.population"] is None
    _, out, err = cjko("sweep", "--dry-run", "solver=ga,robust", "ga.population=20,40")
    assert "3 trials" in out and "Warning" not in err
    _, out, err = cjko("sweep", "--dry-run", "solver=saa,robust", "ga.population=20,40", "effort=3", "options.x=1")
    assert "2 trials" in out and all(f"{key} has no effect" in err for key in ("ga.population", "effort", "options.x"))


def test_cases_go_together_and_are_crossed_with_the_rest():
    write_tables("study/north"), write_tables("study/south", clean_tables(12))
    Path("study/run.yaml").write_text(
        "cases:\n"
        "  - {data: north, radius: 10, reliability: 0.8}\n"
        "  - {data: south, radius: [20, 30]}\n"
        "  - {instance: table3_15x15x5}\n"
        "epsilon: 4\n"
        "seed: [0, 1]\n"
    )
    grid = plan_sweep([], "study/run.yaml").grid
    assert [(trial["instance"], trial["radius"], trial["reliability"]) for trial in grid if trial["seed"]] == [
        ("north", 10, 0.8),
        ("south", 20, 0.9),
        ("south", 30, 0.9),
        ("table3_15x15x5", 20, 0.8),
    ]
    assert grid.size == 8 and {"instance", "reliability", "seed"} <= set(grid.swept)
    assert next(iter(grid)).id == trials("data=study/north", "radius=10", "reliability=0.8")[0].id
    assert settings("radius", "radius=5", "seed=0", config="study/run.yaml") == [5, 5, 5]
    assert settings("instance", "~cases", "seed=0", config="study/run.yaml") == ["table3_15x15x3"]


@pytest.mark.parametrize(
    ("command", "cases", "words"),
    [
        ("sweep", "{radius: 1}", "must be a list of mappings"),
        ("sweep", "[{radius: 1}, {radios: 2}]", 'case 2: There is no key "radios"'),
        ("sweep", "[{out: here}]", "case 1: out says how to run the whole sweep"),
        ("solve", "[{radius: 1}, {radius: 2}]", "cases has several values"),
    ],
)
def test_bad_cases_are_named(cjko, command, cases, words):
    Path("run.yaml").write_text(f"cases: {cases}")
    status, _, err = cjko(command, "--config", "run.yaml")
    assert status == 2 and words in err


def test_the_command_line_overrides_the_file_and_paths_start_from_the_file():
    write_tables("project/net")
    Path("project/run.yaml").write_text("data: net\nradius: [1, 2]\nga:\n  population: 9\nseed: range(2)\n")
    assert settings("radius", config="project/run.yaml") == [1, 1, 2, 2]
    (trial,) = trials("epsilon=4", "seed=7", config="project/run.yaml")
    assert [trial[key] for key in ("instance", "radius", "ga.population", "reliability")] == ["net", 20, 9, 0.9]


def test_the_environment_is_honoured_and_overridden(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "10.0.0.5:6379")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:1")
    options = plan_sweep(["ray.address=auto"], None).run
    assert (options.ray.address, options.tracking.uri) == ("auto", "http://127.0.0.1:1")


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
        ("effort=0", "effort is 0. Give a number from 0.01"),
        ("start=nowhere", "nowhere does not exist"),
        ("solver=gaa", 'or your own as module:function. Did you mean "ga"?'),
        ("options.seed=1", "seed is a key of its own"),
        ("options=1", "as in options.noise=0.1"),
        ("cases=1", "belongs at the top of a config file"),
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


def test_instances_that_differ_in_any_field_of_the_model_are_different_trials():
    plain = replace(generate(3, 3, 2, 6), coverage_per="period")
    changes = [{}, {"max_sites": 2}, {"single_source": True}, {"forecast": [1, 2]}, {"generator_seed": None}]
    sources = Sources.holding([replace(plain, **change) for change in changes], None)
    assert len(list(plan_sweep([], None, sources).grid)) == len(changes)


def test_cases_are_named_by_their_tables_only_where_nothing_else_tells_them_apart():
    write_tables("a"), write_tables("b", clean_tables(12))
    halved = "tables: {demand: {scale: {demand: 0.5}}}"
    for other, swept in [("b", "instance"), ("a", "tables")]:
        Path("run.yaml").write_text(f"cases: [{{data: a}}, {{data: {other}, {halved}}}]")
        grid = plan_sweep([], "run.yaml").grid
        assert grid.swept == (swept,) and len(list(grid)) == 2
