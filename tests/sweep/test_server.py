"""cluster/mlflow-server.sh on a real PostgreSQL, down, up, restarted and slow."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from running import assert_mirrored_once, client, free_port, listening, rows, stored, until
from samples import ROOT

PASSWORD = "correct-horse-battery"


@pytest.fixture
def postgres(start):
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not initdb:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed.")
    programs, user, port = Path(initdb).resolve().parent, "nobody" if os.getuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
        options = ["--username=lab", f"--pwfile={folder}/password", "--auth=scram-sha-256", "--no-sync", "-E", "UTF8"]
        assert start(programs / "initdb", f"{folder}/data", *options, user=user).end().status == 0
        server = start(programs / "postgres", "-D", f"{folder}/data", "-p", port, "-k", folder, "-F", user=user)
        until(lambda: not subprocess.run([programs / "pg_isready", "-q", "-h", folder, "-p", str(port)]).returncode)
        yield f"postgresql+psycopg2://lab:{PASSWORD}@127.0.0.1:{port}/postgres"
        server.terminate()


def assert_no_secret(*texts):
    files = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    for secret in (PASSWORD, os.environ["RAY_AUTH_TOKEN"]):
        assert not [text for text in (*texts, *files) if secret in (text if isinstance(text, str) else str(text))]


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
    assert "plan.json" in [file.path for file in client(uri).list_artifacts(run.info.run_id)]

    direct = sweep("report=false", f"tracking.uri={postgres}", "out=direct")
    assert_mirrored_once(postgres, "direct")
    refused = sweep("report=false", f"tracking.uri={postgres}-nowhere", "out=direct")
    assert "Warning" in refused.err
    assert_no_secret(down, restarted, slow, direct, refused, run, server.output(), again.output())
