"""What a sweep keeps of a user's own solver beside its plan: steps, metrics and output."""

from pathlib import Path

from cjko_sweep.execution.output import MOST_BYTES
from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.experiment import SweepExperiment
from cjko_sweep.tracking.target import Target
from running import BARE, TINY, client, rows

SOLVERS = """
import ctypes, logging, os, time
from own_solver import spread

def records(instance, record, seed, **given):
    record(iterations=5 + seed)
    if seed:
        record(spread(instance, seed=seed, **given))

def talks(instance, seed, then):
    if then == "quiet":
        return None
    print("printed", seed)
    logging.getLogger("mine").info("logged")
    ctypes.CDLL(None).puts(b"from C")
    if then == "flood":
        print("é" * 2_000_000)
    if then == "raise":
        raise ValueError("no luck")
    if then == "die":
        os._exit(1)
    if then == "hang":
        time.sleep(600)

def logs(instance, seed, store):
    import mlflow

    mlflow.set_tracking_uri(store)
    if seed < 2:
        mlflow.log_metric(f"only_{seed}", 17 + seed)
"""


def test_recorded_plans_and_metrics_are_stored_and_mirrored(ray_address, cjko, uri):
    Path("mine.py").write_text(SOLVERS)
    assert cjko("sweep", *TINY, "solver=mine:records", "seed=0,1", "radius=0", *BARE, "out=out").status == 0
    store = Store(Path("out"))
    run_ids = SweepExperiment(Target("out", uri)).mirror(list(store.ids()))
    for seed, row in enumerate(rows()):
        assert store.outcome(row["trial"]).metrics["metrics.iterations"] == 5 + seed
        assert client(uri).get_run(run_ids[row["trial"]]).data.metrics["metrics.iterations"] == 5 + seed
    without, found = rows()
    recorded, returned = store.steps(found["trial"])
    assert without["status"] == "no_plan" and store.steps(without["trial"]) == []
    assert recorded.certified and recorded.cost == found["objective"] and 0 < recorded.seconds <= returned.seconds


def test_what_it_prints_is_kept_however_it_ends(ray_address, cjko):
    Path("mine.py").write_text(SOLVERS)
    endings = ["return", "quiet", "flood", "raise", "die", "hang"]
    grid = ["solver=mine:talks", f"options.then={','.join(endings)}", "trial.timeout=2", "trial.retries=0"]
    ended = cjko("sweep", *TINY, *BARE, *grid, "out=out")
    assert (ended.out + ended.err).count("output.txt") == 1
    files = {row["options.then"]: Path("out/trials", row["trial"], "output.txt") for row in rows()}
    assert not files.pop("quiet").exists()
    texts = {ending: file.read_text() for ending, file in files.items()}
    assert all(text.startswith("printed 0\nINFO:mine:logged\n") for text in texts.values())
    assert all(texts[ending].count("from C") == 1 for ending in ("return", "raise", "flood"))
    assert "bytes are left out" in texts["flood"] and files["flood"].stat().st_size < MOST_BYTES + 100


def test_metrics_that_it_logs_to_mlflow_reach_its_own_trial(ray_address, cjko, uri):
    Path("mine.py").write_text(SOLVERS)
    ended = cjko("sweep", *TINY, *BARE, "solver=mine:logs", f"options.store='{uri}'", "seed=range(4)", "out=out")
    assert ended.err.count("record(NAME=value)") == 1
    own = [dict(Store(Path("out")).outcome(row["trial"]).own) for row in rows()]
    assert own == [{"metrics.only_0": 17}, {"metrics.only_1": 18}, {}, {}]
    assert [run.info.status for run in client(uri).search_runs(["0"])] == ["FINISHED"] * 2
