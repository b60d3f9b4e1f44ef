"""Every command as a planner on Windows types it, with spaces and accents in every path. See `make test-windows`."""

import json
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
import pytest

from cjko import locks
from cjko.errors import shell_word
from running import BARE, TINY, Ended, alive, assert_mirrored_once, free_port, rows, runs, stored, until

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="this is not Windows")

NETWORK = "réseau (v2)"
CONFIG = rf"{NETWORK}\config.yaml"
OUT = r"résultats\année Ω"
SOLVERS = """
import ctypes, pathlib, time
import cjko

def waiting(instance, *, seed):
    print("Zażółć Ω")
    ctypes.CDLL("ucrtbase").puts(b"from compiled code")
    while pathlib.Path(__file__).with_name(f"wait {seed}").exists():
        time.sleep(0.1)
    return cjko.solve(instance, effort=0.1).plan
"""


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch, in_an_empty_folder):
    """The user's temporary folder. The commands run in a folder beside it."""
    home = tmp_path / "Zoë Müller"
    (home / "Temp").mkdir(parents=True)
    (home / "Données 2026").mkdir()
    for name in ("TEMP", "TMP", "TMPDIR"):
        monkeypatch.setenv(name, str(home / "Temp"))
    monkeypatch.chdir(home / "Données 2026")
    return home / "Temp"


class Command(psutil.Popen):
    """`cjko` with these arguments, or with this line as it was printed. Its output goes to files."""

    def __init__(self, *arguments, line=None):
        self.logs = [Path("..", f"{id(self)}.{stream}") for stream in ("out", "err")]
        typed = f'"{sys.executable}" -m cjko_sweep {line or subprocess.list2cmdline(arguments)}'
        with self.logs[0].open("wb") as out, self.logs[1].open("wb") as err:
            super().__init__(typed, stdout=out, stderr=err)

    def output(self):
        return [log.read_text("utf-8") for log in self.logs]

    def end(self):
        return Ended(self.wait(1800), *self.output())

    def running(self):
        assert self.poll() is None, self.output()
        return True


def cjko(*arguments, line=None):
    status, out, err = Command(*arguments, line=line).end()
    assert status == 0 and "Traceback" not in err and "Cannot log" not in err, err
    return out


def suggested(out, command):
    return re.search(rf"cjko(?:\.exe)?\"? ({command}\b.*)", out, re.IGNORECASE)[1]


def test_from_the_example_to_a_plan():
    welcome = cjko("init", NETWORK)
    assert NETWORK in welcome
    assert "No faults." in cjko("check", "--config", CONFIG)
    solve = ["solve", "--config", CONFIG, "epsilon=0.05", f"out={OUT}"]
    assert "Open 3 of 6 sites" in cjko(*solve)

    with Path(OUT, "plan.xlsx").open("rb"):  # As Excel holds it.
        status, _, err = Command(*solve).end()
    assert status == 1 and "plan.xlsx is open in another program" in err

    cjko(line=suggested(welcome, "calibrate") + " effort=0.1")
    folder = Path("results", NETWORK)
    assert NETWORK in (folder / "report.html").read_text("utf-8") and (folder / "plan.xlsx").is_file()
    assert {row["status"] for row in rows(folder)} == {"ok"}


def test_a_sweep_resumes_after_a_kill_and_is_compared_and_browsed(temporary):
    Path("solveur.py").write_text(SOLVERS, "utf-8")
    Path("wait 1").touch()
    sweep = ["sweep", *TINY[:-1], f"out={OUT}", "solver=solveur:waiting,ga", "seed=0,1", "ray.cpus=1"]
    driver = Command(*sweep)
    until(lambda: driver.running() and stored(OUT) and list(temporary.glob("cjko-output-*")), 1800)
    assert "A driver is running." in cjko("status", OUT)
    assert "Another cjko is at work" in Command(*sweep).end().err
    family = driver.children(recursive=True)
    driver.kill()
    until(lambda: not any(map(alive, family)) and not list(temporary.glob("ray*")))
    assert "No driver is running. The same command as before resumes it." in cjko("status", OUT)

    before = {trial: Path(OUT, "trials", trial, "result.json").read_bytes() for trial in stored(OUT)}
    Path("wait 1").unlink()
    out = cjko(*sweep)
    assert [row["certified"] for row in rows(OUT)] == [True] * 4 and 0 < len(before) < 4
    assert before == {trial: Path(OUT, "trials", trial, "result.json").read_bytes() for trial in before}
    printed = [path.read_text("utf-8") for path in Path(OUT).glob("trials/*/output.txt")]
    assert len(printed) == 2 and all("Zażółć Ω" in text and "from compiled code" in text for text in printed)
    uri = f"sqlite:///{Path('results/mlflow.db').absolute()}"
    assert_mirrored_once(uri, OUT, "année Ω")

    assert "solveur:waiting" in cjko(line=suggested(out, "compare"))

    port = free_port()
    ui = Command(line=suggested(out, "ui") + f" ui.port={port}")
    try:
        until(lambda: ui.running() and "viewStateShareKey" in ui.output()[0], 600)
        run = runs(uri, "année Ω")[0].info.run_id
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/get-artifact?run_uuid={run}&path=result.json") as file:
            assert json.load(file)["status"] == "ok"
    finally:
        for process in [*ui.children(recursive=True), ui]:
            process.kill()


def test_a_solver_that_hangs_is_stopped_and_what_it_printed_is_kept():
    Path("solveur.py").write_text(SOLVERS, "utf-8")
    Path("wait 0").touch()
    status, _, err = Command("sweep", *TINY, *BARE, "solver=solveur:waiting", "trial.timeout=20").end()
    assert status == 1 and "Traceback" not in err and [row["status"] for row in rows()] == ["timeout"]
    assert "Zażółć Ω" in next(Path("out").glob("trials/*/output.txt")).read_text("utf-8")


@pytest.mark.parametrize("method", ["taguchi", "adaptive"])
def test_tune(method):
    design = {
        "taguchi": ["taguchi.factors={ga.population:[4,6],ga.generations:[2,3]}", "seed=0,1"],
        "adaptive": ["tune.space.ga.population=int(interval(4,8))", "tune.budget=24"],
    }
    cjko("tune", *TINY[:-1], f"out={OUT}", "tracking.enabled=false", *design[method])
    assert Path(OUT, "best.yaml").is_file() and {row["status"] for row in rows(OUT)} == {"ok"}


def test_a_cluster_is_refused():
    status, _, err = Command("cluster", "head").end()
    assert status == 2 and "A cluster needs Linux" in err


def test_a_lock_bars_others():
    path = Path(".lock")
    with locks.locked(path) as held, locks.locked(path, 0) as held_twice:
        assert held and not held_twice and locks.is_locked(path)
    assert not locks.is_locked(path)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (r"C:\réseau\config.yaml", r"C:\réseau\config.yaml"),
        ("a & b (v2)", '"a & b (v2)"'),
        ("l'été $(date)", "'l''été $(date)'"),
        ("", '""'),
    ],
)
def test_a_word_of_a_command_stays_text(text, word):
    assert shell_word(text) == word
