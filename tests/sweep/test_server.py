"""cluster/mlflow-server.sh on a real PostgreSQL, down, up, restarted, slow, busy, and without its artifact store."""

import os
import shutil
import sys
from pathlib import Path

from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.experiment import SweepExperiment
from cjko_sweep.tracking.target import Target
from running import assert_mirrored_once, client, free_port, listening, rows, stored, until
from samples import ROOT
from servers import PASSWORD, busy_proxy


def assert_no_secret(*texts):
    files = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    for secret in (PASSWORD, os.environ["RAY_AUTH_TOKEN"]):
        assert not [text for text in (*texts, *files) if secret in (text if isinstance(text, str) else str(text))]


def assert_a_busy_server_gets_every_run(sweep, port):
    """The first request of each kind is refused."""
    seen = set()

    def status_of(method, path):
        kind = method if method == "PUT" else path.partition("?")[0]
        if kind in seen:
            return None
        seen.add(kind)
        return 503 if kind.endswith("update") else 429

    with busy_proxy(port, status_of) as proxy:
        busy = sweep("report=false", f"tracking.uri={proxy}", "seed=range(3)", "out=busy", "tracking.files=plan")
    assert "Cannot log" not in busy.err and "fails" not in busy.err and "PUT" in seen
    assert_mirrored_once(uri := f"http://127.0.0.1:{port}", "busy")
    sent = {file.path for file in client(uri).list_artifacts(rows("busy")[0]["run_id"])}
    assert "plan.json" in sent and "result.json" not in sent


def assert_long_paths_are_logged(postgres, monkeypatch):
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    for name, kept_in in [("отчёты за год 100%", None), ("long" * 30, "home"), ("released" * 12, "home")]:
        shutil.copytree(ROOT / "tests/stored/format_1", name)
        store = Store(Path(name))
        if name.startswith("released"):  # It made the experiment, and could then add no run.
            client(postgres).create_experiment(name, (store.folder.absolute() / "mlartifacts" / store.id).as_uri())
        shutil.rmtree("home", ignore_errors=True)
        run_ids = SweepExperiment(Target(name, postgres, name)).mirror(list(store.ids()))
        assert len(run_ids) == 2 and all(client(postgres).list_artifacts(run) for run in run_ids.values())
        assert len(list(Path(kept_in or name).glob("**/mlartifacts/**/result.json"))) == 2


def test_a_server_that_is_down_then_up_then_restarted_then_slow(
    postgres, start, sweep, drive, scripted, ray_address, monkeypatch
):
    port = free_port()
    uri, path = f"http://127.0.0.1:{port}", f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    tracked = ["report=false", f"tracking.uri=http://lab:{PASSWORD}@127.0.0.1:{port}"]

    def serve():
        command = ROOT / "cluster/mlflow-server.sh", "artifacts", "127.0.0.1", port
        return start(*command, MLFLOW_BACKEND_STORE_URI=postgres, MLFLOW_WORKERS="1", PATH=path)

    down = sweep(*tracked, "seed=0,1")
    assert down.status == 0 and down.err.count("Warning") == 1
    assert [(row["status"], row["run_id"]) for row in rows()] == [("ok", None)] * 2

    server = serve()
    until(lambda: listening(port))
    scripted.order([3, 4], "wait")
    driver = drive(*tracked, "seed=range(5)", "ray.cpus=1", f"ray.address={ray_address}")
    until(lambda: sum(path.read_text().count("\n") for path in Path("out/tracking").glob("*.jsonl")) == 3)
    server.stop()
    (scripted.folder / "3").unlink()
    until(lambda: "Warning" in driver.output()[1])
    again = serve()
    until(lambda: listening(port))
    scripted.release()
    restarted = driver.end()
    assert restarted.status == 0 and restarted.err.count("Warning") == 1
    assert_mirrored_once(uri)

    family = [again, *again.children(recursive=True)]
    for process in family:
        process.suspend()
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
        slow = sweep(*tracked, "seed=range(6)")
    assert slow.status == 0 and slow.err.count("Warning") == 1 and len(stored()) == 6
    for process in family:
        process.resume()

    assert "Warning" not in sweep(*tracked, "seed=range(6)").err
    assert_mirrored_once(uri)
    assert scripted.seeds() == list(range(6))
    run = client(uri).get_run(rows()[0]["run_id"])
    sent = Path(client(uri).download_artifacts(run.info.run_id, "", "."))
    assert all(
        (sent / file.name).read_bytes() == file.read_bytes() for file in Path("out", rows()[0]["plan"]).parent.iterdir()
    )

    assert_a_busy_server_gets_every_run(sweep, port)

    Path("artifacts").rename("elsewhere")
    Path("artifacts").write_text("A file, in which the server cannot store anything.")
    broken = sweep(*tracked, "seed=range(10)")
    assert broken.status == 0 and broken.err.count("Warning") == 1 and "artifact store" in broken.err
    assert_mirrored_once(uri)
    late = client(uri).get_run(rows()[-1]["run_id"])
    assert late.data.params["seed"] == "9" and late.data.metrics["objective"] == rows()[-1]["objective"]
    Path("artifacts").unlink()
    Path("elsewhere").rename("artifacts")
    shutil.rmtree("out/tracking")  # MLflow itself knows which runs lack their files.
    assert "Warning" not in sweep(*tracked, "seed=range(10)").err
    assert_mirrored_once(uri)
    assert "plan.json" in [file.path for file in client(uri).list_artifacts(late.info.run_id)]
    assert "artifacts" not in client(uri).get_run(late.info.run_id).data.tags

    direct = sweep("report=false", f"tracking.uri={postgres}", "out=direct")
    assert_mirrored_once(postgres, "direct")
    sweep("report=false", "tracking.uri=" + postgres.replace("://", "+psycopg2://"), "out=direct", "seed=0,1")
    assert_mirrored_once(postgres, "direct")
    assert_long_paths_are_logged(postgres, monkeypatch)
    refused = sweep("report=false", f"tracking.uri={postgres}-nowhere", "out=direct")
    assert "Warning" in refused.err
    assert_no_secret(down, restarted, slow, direct, refused, run, server.output(), again.output())
