import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import cjko as api
import cjko_sweep
import made_up
from cjko.files.best_known import BestKnown, read_best_known
from cjko_sweep.report.comparison_charts import gap_quartiles
from cjko_sweep.report.paper_formats import Number, PaperTable
from running import BARE, TINY, rows, runs

SIZES = range(4, 11)
PADDED = ["solver=made_up:padded", "radius=0", *BARE]


@pytest.fixture
def benchmarks():
    """Seven networks in a folder, and for each a best-known cost that is a tenth under that of the plain plan."""
    Path("set").mkdir()
    lines = ["name,optimum"]
    for size in SIZES:
        network = api.generate(size, scenarios=6)
        network.save(f"set/net{size}.json")
        lines.append(f"net{size}.json,{api.certify(network, made_up.plan(network), 0).objective / 1.1}")
    Path("optima.csv").write_text("\n".join(lines))


def test_a_folder_of_benchmarks_becomes_a_papers_tables(ray_address, cjko, benchmarks):
    out = cjko(
        "sweep", *PADDED, "data=set/net*.json", "options.pad=20,0,40", "seed=0,1", "best_known=optima.csv", "out=a"
    ).out
    assert "above best known" in out and [row["instance"] for row in rows("a")][::6] == [
        f"table3_{n}x15x3" for n in SIZES
    ]
    assert [row["best_known_gap"] for row in rows("a")][2::6] == pytest.approx([0.1] * 7)

    found = cjko_sweep.compare("a")
    first, second, third = (f"made_up:padded options.pad={pad}" for pad in (0, 20, 40))
    assert found == json.loads(Path("a/comparison.json").read_text()) and found["best"] == [first]
    assert list(found["contenders"]) == [first, second, third] and found["verdict"][0] in out
    assert found["contenders"][second]["mean_rank"] == 2 and found["contenders"][second]["certified"] == 14
    assert found["pairs"][0] == {
        **{"first": first, "second": second, "wins": 7, "ties": 0, "losses": 0, "ahead": first},
        **{"p": 2 / 2**7, "p_adjusted": 6 / 2**7},
    }
    costs = [row["objective"] for row in rows("a")[2:4]]
    figures = found["problems"]["table3_4x15x3"]["contenders"][first]
    assert [figures[key] for key in ("best", "mean", "std")] == pytest.approx(
        [min(costs), np.mean(costs), np.std(costs, ddof=1)]
    )
    assert {path.suffix for path in Path("a").glob("comparison_p*")} == {".tex", ".md", ".csv", ".png", ".pdf"}
    assert Path("a/comparison_time.pdf").exists() and found["friedman_p"] < 0.05


def test_joined_folders_say_where_they_differ_and_a_shared_trial_counts_once(ray_address, cjko, benchmarks):
    cjko("sweep", *PADDED, "data=set/net[456].json", "time_limit=50", "out=a")
    cjko("sweep", *PADDED[1:], "data=set/net[567].json", "solver=made_up:plain", "time_limit=90", "out=b")
    shutil.copytree("a", "copy")
    status, out, _ = cjko("compare", "a", "b", "copy", "best_known=optima.csv")
    found = json.loads(Path("a/comparison.json").read_text())
    assert status == 0 and found["best"] == ["made_up:padded", "made_up:plain"] and found["ranked_problems"] == 2
    assert found["contenders"]["made_up:padded"]["runs"] == 3
    assert found["contenders"]["made_up:plain"]["mean_gap"] == pytest.approx(0.1)
    assert "a lacks table3_7x15x3" in out and "The time limits differ: 50 s for made_up:padded in" in out
    assert cjko_sweep.compare("b", "a")["pairs"] == found["pairs"]
    cjko("sweep", *PADDED, "data=set/net[456].json", "time_limit=50", "seed=1", "out=copy")
    assert "The contenders ran different seeds on table3_5x15x3" in cjko("compare", "a", "b", "copy").out
    assert "is not a sweep's folder" in cjko("compare", "a", "set").err


def test_an_own_solver_gets_its_gaps_in_the_table_and_in_mlflow_without_solving_again(ray_address, cjko, uri):
    command = ["sweep", *TINY, "report=false", "solver=made_up:plain,ga", "radius=0", "instance.sites=9"]
    cjko(*command)
    own, ours = rows()
    assert own["bound"] == ours["bound"] and own["gap"] == pytest.approx(1 - ours["bound"] / own["objective"])
    Path("known.csv").write_text("instance;radius;best known\ntable3_3x9x3;0;50,5\ntable3_3x9x3;7;99\n")
    assert "2 reused, 0 to run" in cjko(*command, "best_known=known.csv").err
    logged = {run.data.tags["trial"]: run.data.metrics for run in runs(uri)}
    for row in rows():
        assert row["best_known_gap"] == pytest.approx(row["objective"] / 50.5 - 1)
        assert all(logged[row["trial"]][name] == pytest.approx(row[name]) for name in ("gap", "best_known_gap"))


def test_a_best_known_cost_is_never_given_to_a_problem_that_it_may_not_be_for(ray_address, cjko):
    Path("known.csv").write_text("instance,value\ntable3_15x15x3,500\n")
    err = cjko(
        "sweep", *PADDED, "reliability=0.7,0.8", "instance.customers=15,16", "best_known=known.csv", "out=out"
    ).err
    assert "fits several problems here, so it is used for none" in err and "has no row for table3_16x15x3" in err
    assert {row["best_known_gap"] for row in rows()} == {None}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Optima\n\nInstance,epsilon,Z\na,0.05,7.5\nb,0.1,\n", [BestKnown("a", 7.5, epsilon=0.05)]),
        ("instance,lower_bound,best_known\n007,1,2\n", [BestKnown("007", 2)]),
        ("instance,upper,lower\na,2,1\n", 'Call the one with the costs "best_known"'),
        ("instance,optimal,cost\na,1,500\n", [BestKnown("a", 500)]),
        ("instance,optimum,cost\na,1,500\n", 'Call the one with the costs "best_known"'),
        ("instance,best_known\na,1,040,444.375\n", "without a header"),
        ("instance,value\na,1\na,2\n", 'row 3: "a" has another cost'),
        ("instance,value\na,n/a\n", "row 2"),
        ("instance,value\na,0\n", "the cost is 0"),
        ("a,1\nb,2\n", 'needs a header with a column "instance"'),
    ],
)
def test_reading_best_known_costs(text, expected):
    Path("known.csv").write_text(text)
    if isinstance(expected, list):
        assert read_best_known(Path("known.csv")) == expected
    else:
        with pytest.raises(api.Error, match=expected):
            read_best_known(Path("known.csv"))


def test_a_pattern_starts_from_its_config_file_and_must_match(cjko, benchmarks):
    Path("study [v2]").mkdir()
    shutil.move("set", "study [v2]")
    Path("study [v2]/run.yaml").write_text("data: set/*.json\n")
    assert "7 trials" in cjko("sweep", "--config", "study [v2]/run.yaml", "--dry-run").out
    status, _, err = cjko("sweep", "data=set/*.txt", "--dry-run")
    assert status == 2 and 'data is "set/*.txt", and no file or folder matches' in err


def test_names_stay_text_in_each_format():
    name = "=[a]_b & 50% | \\input{x} <i>$y$ --\n#1"
    files = PaperTable("t", "Title", ["name", "gap"], [[name, Number(-0.01234, "-1.2%")]]).files()
    latex = files["t.tex"].decode()
    assert r"={[}a{]}\_b \& 50\% \textbar{} \textbackslash{}input\{x\} \textless{}i\textgreater{}\$y\$" in latex
    assert r" -{}- \#1 & -1.2\% \\" in latex and r"\toprule" in latex
    row = files["t.md"].decode().splitlines()[2]
    assert len(re.findall(r"(?<!\\)\|", row)) == 3 and r"=\[a\]\_b &amp; 50% \| \\input{x} &lt;i&gt;\$y\$" in row
    assert list(csv.reader(files["t.csv"].decode("utf-8-sig").splitlines(True)))[1] == [f"'{name}", "-0.01234"]


def test_a_run_without_a_plan_yet_counts_in_the_quartiles():
    curves = [([1, 3], [0.5, 0.1]), ([2], [0.3]), ([], []), ([1], [0.2])]
    assert gap_quartiles(curves, np.array([0.5, 1, 4])).T.tolist() == [
        [np.inf] * 3,
        [0.2, 0.5, np.inf],
        [0.1, 0.2, 0.3],
    ]
