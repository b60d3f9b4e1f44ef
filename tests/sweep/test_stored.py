"""What a release stored must open in every later one. For a new format, add a folder to tests/stored."""

import shutil

import cjko as api
from cjko_sweep.studies.sweep import plan_sweep
from running import TINY, assert_mirrored_once, rows
from samples import ROOT, write_tables


def test_a_sweep_of_format_1_is_reported_reused_and_mirrored(cjko, uri):
    shutil.copytree(ROOT / "tests/stored/format_1", "out")
    before = rows()
    assert cjko("report", "out").status == 0
    assert "2 reused, 0 to run" in cjko("sweep", *TINY, "reliability=0.8,1").err
    assert [row | {"run_id": None} for row in rows()] == before
    assert_mirrored_once(uri)
    instance = api.generate(3, 3, 3, 6)
    certificate = api.certify(instance, api.read_plan(f"out/{before[0]['plan']}", instance), epsilon=0.05)
    assert certificate.certified and round(certificate.objective, 8) == round(before[0]["objective"], 8)


def test_the_id_of_a_trial_on_users_data_never_changes():
    (trial,) = plan_sweep([f"data={write_tables('net')}", "test_demand=net/demand.csv", "radius=10"], None).grid
    assert trial.id == "e58521a6ac870fa56b21"
