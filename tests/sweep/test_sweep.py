import json
import shutil
import sys
from pathlib import Path
from urllib.request import urlopen

import pytest

import cjko as api
import cjko_sweep
from browser import columns_in_browser
from cjko_sweep.store.outcome import METRICS
from running import BARE, TINY, alive, assert_mirrored_once, client, free_port, rows, runs, stored, until
from samples import clean_tables, write_tables


def test_a_sweep_from_end_to_end(ray_address, start, cjko):
    """With its own new MLflow store, a report, and the UI on a folder that has been moved."""
    status, out, err = cjko("sweep", *TINY[:3], "epsilon=0.05,0.1", "seed=range(2)")
    assert status == 0 and "Warning" not in err
    assert "table3_3x3x3     0.05        2/2" in out and "cjko ui" in out
    folder, uri = Path("results/table3_3x3x3"), f"sqlite:///{Path.cwd()}/results/mlflow.db"
    row = rows(folder)[-1]
    assert list(row) == [
        "trial",
        "instance",
        "solver",
        "epsilon",
        "radius",
        "seed",
        "status",
        "error",
        *METRICS,
        "plan",
        "run_id",
        "code",
    ]
    assert row["certified"] is True and row["wasserstein_distance"] == pytest.approx(10 * 0.1**0.5)
    assert json.loads((folder / row["plan"]).read_text())["certificate"]["objective"] == row["objective"]

    run = client(uri).get_run(row["run_id"])
    assert (run.info.run_name, run.info.status, run.data.tags["trial"]) == (
        "epsilon=0.1 seed=1",
        "FINISHED",
        row["trial"],
    )
    assert run.data.params["ga.crossover"] == "uniform"
    assert all(run.data.metrics[name] == row[name] for name in ("epsilon", "objective", "test_reliability"))
    curve = client(uri).get_metric_history(row["run_id"], "convergence")
    assert len(curve) > 2 and max(curve, key=lambda point: point.step).value == row["objective"]
    assert len({point.timestamp for point in curve}) == len(curve)
    every = client(uri).search_runs([run.info.experiment_id])
    (summary,) = [run for run in every if "trial" not in run.data.tags]
    assert "is the cheapest that met the target" in summary.data.tags["mlflow.note.content"]
    for each in (run, summary):
        assert each.data.tags["mlflow.source.name"] == "cjko sweep" and "epsilon=0.05,0.1" in each.data.tags["command"]
        assert [used.dataset.name for used in client(uri).get_run(each.info.run_id).inputs.dataset_inputs] == [
            "table3_3x3x3"
        ]
    assert len(every) == 5 and "report.html" in [file.path for file in client(uri).list_artifacts(summary.info.run_id)]

    shutil.move("results", "moved 100%")
    port = free_port()
    ui = start(
        sys.executable, "-m", "cjko_sweep", "ui", f"ui.port={port}", "tracking.uri=sqlite:///moved 100%/mlflow.db"
    )
    until(lambda: f"http://127.0.0.1:{port}" in ui.output()[0] or not alive(ui))
    headers = columns_in_browser(ui.output()[0].split()[-1], run_name="epsilon=0.1 seed=1")
    assert {"epsilon", "objective", "worst_case_reliability", "test_reliability", "Dataset", "Source"} <= headers
    assert ("gap" in headers) == (row["gap"] is not None)
    with urlopen(f"http://127.0.0.1:{port}/get-artifact?path=plan.json&run_uuid={row['run_id']}") as answer:
        assert json.load(answer)["certificate"]["objective"] == row["objective"]
    family = ui.children(recursive=True)
    ui.terminate()
    assert ui.end().status == 0
    until(lambda: not any(map(alive, family)), 10)


def test_a_seed_gives_one_plan_everywhere_and_in_any_order(ray_address, cjko):
    size = ["instance.customers=8", "instance.sites=8", "instance.scenarios=20"]
    forward = cjko_sweep.run([*size, *BARE, "seed=0,1,2", "out=forward"]).to_pylist()
    backward = cjko_sweep.run([*size, *BARE, "seed=2,1,0", "out=backward"]).to_pylist()
    assert [row["objective"] for row in forward] == [row["objective"] for row in reversed(backward)]
    trial = Path("forward", forward[2]["plan"]).parent
    cjko("solve", *size, "seed=2", "out=typed")
    cjko("solve", "--config", str(trial / "config.yaml"), "out=again")
    api.solve(api.generate(8, 8, 3, 20), seed=2).save("python")
    folders = (trial, f"backward/trials/{trial.name}", "typed", "again", "python")
    assert len({Path(folder, "plan.json").read_bytes() for folder in folders}) == 1


def test_a_trial_without_a_plan_has_its_reason_and_the_others_go_on(sweep):
    status, out, _ = sweep(*BARE, "reliability=0.8,1")
    assert status == 0 and "no_plan: reliability=1. Reliability 1 is impossible" in out
    assert [(row["reliability"], row["status"], row["plan"] is None) for row in rows()] == [
        (0.8, "ok", False),
        (1, "no_plan", True),
    ]


def test_a_grid_that_grows_runs_only_its_new_trials(sweep, scripted):
    sweep(*BARE, "seed=0,1")
    assert "3 trials in out: 1 reused, 2 to run." in sweep(*BARE, "seed=1,2,3").err
    assert [row["seed"] for row in rows()] == [1, 2, 3]
    assert "4 reused, 0 to run" in sweep(*BARE, "seed=range(4)").err
    assert scripted.seeds() == [0, 1, 2, 3]


def test_only_the_trials_of_a_changed_data_file_run_again(ray_address, cjko):
    command = ["sweep", *BARE, "out=out", "data=a,b", "radius=30", "test_demand=a/demand.csv"]
    write_tables("a"), write_tables("b", clean_tables(12))
    cjko(*command)
    write_tables("b", clean_tables(13))
    assert "1 reused, 1 to run" in cjko(*command).err
    assert [row["instance"] for row in rows()] == ["a", "b"] and rows()[0]["test_reliability"] >= 0.9


def test_resuming_a_finished_sweep_needs_no_ray_and_keeps_its_report(sweep, drive):
    sweep("tracking.enabled=false")
    written = Path("out/report.html").stat().st_mtime_ns
    assert drive("tracking.enabled=false", f"ray.address=127.0.0.1:{free_port()}").end().status == 0
    assert Path("out/report.html").stat().st_mtime_ns == written


def test_a_new_store_and_a_deleted_run_are_caught_up_without_solving(sweep, scripted, uri):
    sweep(*BARE, "seed=range(3)")
    assert [row["run_id"] for row in rows()] == [None] * 3
    sweep("report=false", "seed=range(3)")
    client(uri).delete_run(runs(uri)[0].info.run_id)
    sweep("report=false", "seed=range(3)")
    assert_mirrored_once(uri)
    assert scripted.seeds() == [0, 1, 2] and len(stored()) == 3


def test_cases_share_one_table(ray_address, cjko):
    write_tables("a"), write_tables("b", clean_tables(12))
    cases = "[{data: a, radius: 30, test_demand: b/demand.csv}, {data: b, epsilon: 16, test_demand: a/demand.csv}]"
    Path("run.yaml").write_text(f"cases: {cases}")
    status, out, _ = cjko("sweep", "--config", "run.yaml", *BARE, "out=out")
    assert status == 0 and [(row["instance"], row["radius"]) for row in rows()] == [("a", 30), ("b", 40)]
    assert [line.split()[:2] for line in out.splitlines()[2:4]] == [["a", "30"], ["b", "40"]]


def test_instances_from_memory_are_the_trials_that_their_files_would_be(ray_address):
    network, generated = api.read(write_tables("net")), api.generate(3, 3, 3, 6)
    namesake = api.generate(3, 3, 3, 6, seed=2)
    table = cjko_sweep.run([*BARE, "radius=3", "out=out"], instances=[network, generated, namesake]).to_pylist()
    assert [row["instance"] for row in table] == ["net", "table3_3x3x3", "table3_3x3x3 (2)"]
    assert table[0]["trial"] == cjko_sweep.run([*BARE, "radius=3", "out=out", "data=net"])["trial"][0].as_py()
    assert table[1]["test_reliability"] == api.solve(generated, radius=3).test.reliability
    with pytest.raises(api.Error, match="a list of one or more"):
        cjko_sweep.run(instances=network)


def test_a_start_reaches_the_workers(ray_address, cjko):
    start = api.solve(api.generate(3, 3, 3, 6))
    start.save("plan")
    cjko("sweep", *TINY, *BARE, "solver=saa", "start=null,plan")
    assert [row["certified"] for row in rows()] == [False, True]
    assert rows()[1]["objective"] == start.certificate.objective


def test_fail_fast_stops_at_the_first_failure_and_keeps_what_finished(sweep, scripted):
    scripted.order([1], "raise")
    status, out, err = sweep(*BARE, "seed=range(6)", "ray.cpus=1", "trial.fail_fast=true")
    assert status == 1 and "a fault of this trial" in out and "2 of 6 trials stored" in err
    assert [row["status"] for row in rows()] == ["ok", "failed"] and scripted.seeds() == [0, 1]


def test_status_tells_how_far_a_sweep_is_and_whether_it_runs(cjko, drive, scripted, ray_address):
    scripted.order([0], "raise")
    scripted.order([2], "wait")
    driver = drive(*BARE, "seed=range(4)", "ray.cpus=1", f"ray.address={ray_address}")
    until(lambda: len(stored()) == 2)
    status, out, _ = cjko("status", "out")
    assert status == 0 and "1 of 4 trials done" in out and "A driver is running." in out
    assert "failed: seed=0. ValueError: a fault of this trial" in out
    driver.stop()
    assert "No driver is running. The same command as before resumes it." in cjko("status", "out").out
    assert cjko("status", "nowhere").status == 2
