"""The shortcuts into a SQLite store, beside MLflow's own client."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from cjko.errors import Error
from cjko_sweep.store.folder import Store
from cjko_sweep.tracking import databases
from cjko_sweep.tracking.content import SUMMARY
from cjko_sweep.tracking.experiment import SweepExperiment
from cjko_sweep.tracking.mirror import Mirror
from cjko_sweep.tracking.target import Target
from running import client
from samples import ROOT


@pytest.fixture
def store():
    store = Store(shutil.copytree(ROOT / "tests/stored/format_1", Path("out")))
    (store.folder / "report.html").write_text("<p>")
    return store


def everything_in(folder, run_ids):
    """Every row of every table, and every artifact, without what is random or depends on the place and the time."""
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        assert not database.execute("PRAGMA foreign_key_check").fetchall()
        inputs = database.execute("SELECT input_uuid, 'input of ' || destination_id FROM inputs").fetchall()
        datasets = database.execute("SELECT dataset_uuid, digest FROM datasets").fetchall()
        lines = [line for line in database.iterdump() if not line.startswith('INSERT INTO "experiments"')]
    lines += [f"{path} {path.read_bytes()}" for path in (folder / "mlartifacts").rglob("*") if path.is_file()]
    names = {run_id: trial for trial, run_id in run_ids.items()} | {folder.name: "folder"} | dict(datasets)
    names |= {key: "input of " + names[value.split()[-1]] for key, value in inputs}
    return sorted(re.sub("|".join(names), lambda found: names[found[0]], line) for line in lines)


def test_both_ways_leave_the_same_rows_and_files(store, empty_database):
    found = []
    for folder in (Path("in_bulk"), Path("by_client")):
        folder.mkdir()
        experiment = SweepExperiment(Target("out", f"sqlite:///{Path(shutil.copy(empty_database, folder)).absolute()}"))
        if folder.name == "by_client":
            experiment._bulk = None
        run_ids = experiment.mirror([*store.ids(), SUMMARY, "not stored"])
        assert len(run_ids) == 3
        found.append(everything_in(folder, run_ids))
    assert found[0] == found[1]
    assert sum(line.startswith('INSERT INTO "metrics"') and "convergence" in line for line in found[0]) == 18


def test_a_batch_that_fails_leaves_nothing_behind(store, uri):
    experiment = SweepExperiment(Target("out", uri))
    with closing(sqlite3.connect("results/mlflow.db")) as database:
        database.execute("CREATE TRIGGER t BEFORE INSERT ON metrics BEGIN SELECT RAISE(FAIL, 'no room'); END")
        with pytest.raises(Exception, match="no room"):
            experiment.mirror(list(store.ids()))
        assert not database.execute("SELECT * FROM runs").fetchall() and not experiment.ledger
    assert not [path for path in Path("results/mlartifacts").rglob("*") if path.is_file()]


def test_an_experiment_that_is_deleted_during_a_sweep_gets_no_more_runs(store, uri):
    experiment = SweepExperiment(Target("out", uri))
    client(uri).delete_experiment(client(uri).get_experiment_by_name("out").experiment_id)
    with pytest.raises(Error, match="was deleted"):
        experiment.mirror(list(store.ids()))


def test_counting_runs_finds_what_the_client_finds(store, uri):
    database, named = Path("results/mlflow.db").absolute(), "it's named"
    assert databases.count_runs(database, store.id, None) is None
    run_ids = SweepExperiment(Target("out", uri)).mirror([*store.ids(), SUMMARY])
    SweepExperiment(Target("out", uri, named)).mirror([SUMMARY])
    first, second = map(client(uri).get_experiment_by_name, ("out", named))
    client(uri).create_run(first.experiment_id)  # Somebody else's.
    client(uri).delete_run(run_ids[SUMMARY])
    assert databases.count_runs(database, store.id, "out") == (first.experiment_id, first.creation_time, 2)
    assert databases.count_runs(database, store.id, None) == (second.experiment_id, second.creation_time, 1)
    client(uri).delete_experiment(second.experiment_id)
    assert databases.count_runs(database, store.id, named) is None
    assert databases.count_runs(database, store.id, None).experiment_id == first.experiment_id
    assert (
        databases.count_runs(database.with_name("none.db"), store.id, None) is None
        and not Path("results/none.db").exists()
    )


@pytest.mark.skipif(not hasattr(psutil.Process, "memory_maps"), reason="a process's libraries cannot be listed here")
def test_mlflow_is_loaded_only_once_there_is_something_to_write(store, uri):
    def loaded():
        return any("sqlalchemy" in mapped.path for mapped in psutil.Process(mirror._process.pid).memory_maps())

    (store.folder / "tracking").mkdir(exist_ok=True)
    run_ids = SweepExperiment(Target("out", uri)).mirror(list(store.ids()))
    with closing(mirror := Mirror(Target("out", uri))):
        mirror.wait(patient=True)
        assert mirror.run_ids == run_ids and not loaded()
        mirror.send(SUMMARY)
        mirror.wait(patient=True)
        assert mirror.run_ids.keys() == {*run_ids, SUMMARY} and loaded()


def test_runs_get_their_numbers_while_the_artifacts_folder_fails(store, uri):
    Path("results/mlartifacts").write_text("A file in its place.")
    experiment = SweepExperiment(Target("out", uri))
    run_ids = experiment.mirror(list(store.ids()))
    assert experiment.runs.files_fault and all(client(uri).get_run(run).data.params for run in run_ids.values())
    Path("results/mlartifacts").unlink()
    (later := SweepExperiment(Target("out", uri))).rebuild_ledger()
    assert later.mirror(list(store.ids())) == run_ids
    assert all(client(uri).list_artifacts(run) for run in run_ids.values())


@pytest.mark.parametrize("in_bulk", [True, False])
def test_a_run_gets_the_files_that_are_asked_for_and_keeps_those_that_it_has(store, uri, in_bulk):
    (store.folder / "tracking").mkdir(exist_ok=True)
    folder = next(store.trials.glob("*/plan.json")).parent
    plan = {"plan.json", "plan_sites.csv", "plan_shares.csv"}
    every = {path.name for path in folder.iterdir()}
    steps = [("none", set(), "none"), ("plan", plan, "plan"), ("none", plan, "plan"), ("all", every, None)]
    for files, expected, tag in steps:
        experiment = SweepExperiment(Target("out", uri, files=files))
        if not in_bulk:
            experiment._bulk = None
            experiment.rebuild_ledger()
        run_ids = experiment.mirror([folder.name, SUMMARY])
        assert {file.path for file in client(uri).list_artifacts(run_ids[folder.name])} == expected
        assert client(uri).get_run(run_ids[folder.name]).data.tags.get("artifacts") == tag
        assert client(uri).list_artifacts(run_ids[SUMMARY]) and experiment.ledger.holds(folder.name)


@pytest.mark.parametrize("in_bulk", [True, False])
def test_a_run_gets_only_the_gaps_that_it_lacks(store, uri, in_bulk):
    (store.folder / "tracking").mkdir(exist_ok=True)
    trial = min(store.ids())
    for gap, ledger_is_lost in [(0.5, False), (0.5, False), (0.25, False), (0.25, True)]:
        experiment = SweepExperiment(Target("out", uri))
        if not in_bulk:
            experiment._bulk = None
        if ledger_is_lost:
            experiment.rebuild_ledger()
        run = experiment.mirror([trial])[trial]
        store.write("gaps.json", {"trials": {trial: {"bound": 9.0, "gap": gap}, "not stored": {"gap": 1.0}}})
        experiment.mirror_gaps()
        assert client(uri).get_run(run).data.metrics["gap"] == gap
    assert [len(client(uri).get_metric_history(run, name)) for name in ("bound", "gap")] == [1, 2]
    assert "best_known_gap" not in str(client(uri).get_experiment_by_name("out").tags)


def test_a_mirror_that_has_every_run_still_adds_new_gaps(store, uri):
    (store.folder / "tracking").mkdir(exist_ok=True)
    trial = min(store.ids())
    run_ids = SweepExperiment(Target("out", uri)).mirror(list(store.ids()))
    (ledger,) = store.folder.glob("tracking/*.jsonl")
    ledger.write_text(ledger.read_text().replace('"all", null]', "true]"))  # As an earlier release wrote it.
    with closing(mirror := Mirror(Target("out", uri))):
        store.write("gaps.json", {"trials": {trial: {"best_known_gap": 0.125}}})
        mirror.wait(patient=True)
        assert client(uri).get_run(run_ids[trial]).data.metrics["best_known_gap"] == 0.125
    assert "best_known_gap" in str(client(uri).get_experiment_by_name("out").tags)
