"""What a release stored must open in every later one, and a program written for it must still run.

For a new format, add a folder to tests/stored. released.tar.gz holds what commit c3c3ca5 wrote, with MLflow's store,
for `cjko solve data=net radius=30 out=plan` and the two RELEASED_SWEEPS. studies.tar.gz holds what commit
be5b0a9 wrote in /tmp/study, for `cjko solve data=net radius=30 ga.population=8 out=plan` and the three STUDIES.
"""

import json
import runpy
import shutil
import sys
import tarfile
from pathlib import Path

import pytest

import cjko as api
from cjko_sweep.studies.sweep import plan_sweep
from running import TINY, assert_mirrored_once, client, rows, runs, stored
from samples import ROOT, write_tables

RELEASED_SWEEPS = {
    "solvers": ["data=net", "radius=30", "solver=ga,robust", "ga.population=20,40"],
    "radii": [*TINY[:3], "epsilon=range(0.1,0.35,0.1)"],
}
STUDIES = {
    "sweep": "sweep data=net radius=30 solver=ga,robust,stored_solver:spread ga.population=8",
    "tuning": "tune data=net radius=30 solver=stored_solver:spread taguchi.factors.options.margin=0,0.1 seed=0,1",
    "calibration": "calibrate data=net radius=0,150 reliability=0.7 calibrate.folds=2 ga.population=8",
}
# The file with each study's conclusion, and the parts of it that a resumed study must arrive at again.
CONCLUSIONS = {
    "tuning": ("taguchi.json", ["best_levels", "main_effects"]),
    "calibration": ("calibration.json", ["radius", "trial"]),
}


def unpack(name):
    """Into the working folder. Gives the URI of its MLflow store."""
    with tarfile.open(ROOT / "tests/stored" / name) as archive:
        archive.extractall(filter="data")
    return f"sqlite:///{Path.cwd()}/results/mlflow.db"


@pytest.fixture
def released():
    return unpack("released.tar.gz")


@pytest.fixture
def studies(monkeypatch):
    monkeypatch.delitem(sys.modules, "stored_solver", raising=False)
    return unpack("studies.tar.gz")


def every_run(uri):
    experiments = [experiment.experiment_id for experiment in client(uri).search_experiments()]
    return {run.info.run_id: run.data.tags.get("trial") for run in client(uri).search_runs(experiments)}


def conclusion(name):
    if name not in CONCLUSIONS:
        return {row["trial"]: row["objective"] for row in rows(f"results/{name}")}
    file, keys = CONCLUSIONS[name]
    found = json.loads(Path("results", name, file).read_text())
    return {key: found[key] for key in keys}


def test_a_sweep_of_format_1_is_reported_reused_and_mirrored(cjko, uri):
    shutil.copytree(ROOT / "tests/stored/format_1", "out")
    before = rows()
    assert cjko("report", "out").status == 0
    assert "2 reused, 0 to run" in cjko("sweep", *TINY, "reliability=0.8,1").err
    assert [{key: row[key] for key in before[0]} | {"run_id": None} for row in rows()] == before
    assert_mirrored_once(uri)
    instance = api.generate(3, 3, 3, 6)
    certificate = api.certify(instance, api.read_plan(f"out/{before[0]['plan']}", instance), epsilon=0.05)
    assert certificate.certified and round(certificate.objective, 8) == round(before[0]["objective"], 8)


def test_the_id_of_a_trial_on_users_data_never_changes():
    (trial,) = plan_sweep([f"data={write_tables('net')}", "test_demand=net/demand.csv", "radius=10"], None).grid
    assert trial.id == "e58521a6ac870fa56b21"


@pytest.mark.parametrize("name", RELEASED_SWEEPS)
def test_a_released_sweep_resumes_without_solving_or_doubling_anything(cjko, released, name):
    folder = f"results/{name}"
    before, trials, run_ids = rows(folder), stored(folder), {run.info.run_id for run in runs(released, name)}
    assert f"{len(before)} of {len(before)} trials done" in cjko("status", folder).out

    status, _, err = cjko("sweep", *RELEASED_SWEEPS[name], f"out={folder}", "report=false", "ray.address=127.0.0.1:1")
    assert status == 0 and "3 reused, 0 to run" in err
    assert "Another version of the solver stored 3 of the 3 trials" in err
    assert all({key: row[key] for key in before[0]} in before for row in rows(folder)) and len(rows(folder)) == 3
    assert stored(folder) == trials and {run.info.run_id for run in runs(released, name)} == run_ids
    assert "3 of 3 trials done" in cjko("status", folder).out

    row = rows(folder)[-1]
    assert row["code"] == json.loads(Path(folder, "trials", row["trial"], "versions.json").read_text())["cjko source"]
    artifact = client(released).download_artifacts(row["run_id"], "plan.json")
    assert Path(artifact).read_bytes() == Path(folder, row["plan"]).read_bytes()


def test_a_released_trial_is_found_whatever_unused_keys_it_was_stored_with(cjko, released):
    dry = cjko("sweep", "data=net", "radius=30", "solver=robust", "out=results/solvers", "--dry-run")
    assert "1 reused, 0 to run" in dry.out


def test_old_and_new_results_are_told_apart_and_the_old_can_be_solved_again(cjko, released, ray_address):
    folder = "results/radii"
    command = ["sweep", *TINY[:3], "epsilon=0.1,0.2,0.5", f"out={folder}", "report=false"]
    assert "stored 2 of the 3 trials" in cjko(*command).err
    old, _, new = rows(folder)
    assert old["code"] != new["code"]
    assert "different versions of the solver" in cjko("status", folder).out

    err = cjko(*command, "reuse=same_code").err
    assert "1 reused, 2 to run" in err and "Warning" not in err
    assert {row["code"] for row in rows(folder)} == {new["code"]} and rows(folder)[0]["trial"] == old["trial"]
    assert len(list(Path(folder).glob("superseded/*/plan.json"))) == 2
    assert sorted(run.data.tags["trial"] for run in runs(released, "radii")) == stored(folder)
    assert client(released).get_run(rows(folder)[0]["run_id"]).data.tags["code"] == new["code"]
    assert "3 reused, 0 to run" in cjko(*command, "reuse=same_code").err


@pytest.mark.parametrize("name", STUDIES)
def test_a_stored_study_opens_whole_and_resumes_without_solving_or_doubling_anything(cjko, studies, name):
    folder = Path("results", name)
    results = {path: path.read_bytes() for path in folder.glob("**/trials/*/result.json")}
    concluded = conclusion(name)
    mirrored = every_run(studies)
    assert {path.parent.name for path in results} <= set(mirrored.values())
    size = len(rows(folder))
    assert f"{size} of {size} trials done" in cjko("status", str(folder)).out
    assert cjko("report", str(folder)).status == 0 and (folder / "report.html").is_file()
    if name != "calibration":  # That has one contender.
        assert cjko("compare", str(folder)).status == 0
        contenders = json.loads((folder / "comparison.json").read_text())["contenders"]
        assert sum(contender["runs"] for contender in contenders.values()) >= size

    # Nothing answers at this address, so a trial that had to be solved would end the command.
    status, _, err = cjko(*STUDIES[name].split(), f"out={folder}", "report=false", "ray.address=127.0.0.1:1")
    assert status == 0 and f"{size} reused, 0 to run" in err, err
    assert {path: path.read_bytes() for path in folder.glob("**/trials/*/result.json")} == results
    assert conclusion(name) == concluded
    assert every_run(studies) == mirrored

    row = next(row for row in rows(folder) if row["plan"])
    artifact = client(studies).download_artifacts(row["run_id"], "plan.json")
    assert Path(artifact).read_bytes() == (folder / row["plan"]).read_bytes()
    plan = folder / ("plan.json" if name == "calibration" else row["plan"])
    assert cjko("evaluate", f"plan={plan}", "data=net").status == 0


@pytest.mark.parametrize("archive", ["released.tar.gz", "studies.tar.gz"])
def test_a_released_plan_is_judged_as_it_was(cjko, archive):
    unpack(archive)
    instance, saved = api.read("net"), json.loads(Path("plan/plan.json").read_text())["certificate"]
    certificate = api.certify(instance, api.read_plan("plan", instance), radius=30)
    assert certificate.certified and certificate.objective == pytest.approx(saved["objective"], rel=1e-12)
    assert cjko("evaluate", "plan=plan", "data=net").status == 0


def test_a_program_written_for_the_release_still_runs(released, ray_address):
    runpy.run_path(str(ROOT / "tests/stored/released_program.py"))
