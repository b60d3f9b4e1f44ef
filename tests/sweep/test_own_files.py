"""`tables.*`, `cjko check` and `cjko init --from`."""

import json
import re
from pathlib import Path

import pytest

from cjko.errors import gathering
from cjko_sweep.cli import main
from cjko_sweep.grid.building import single_trial
from cjko_sweep.grid.sources import Sources
from cjko_sweep.settings.request import compose
from reading import DEMAND, TABLES, lanes, network, offered, orders
from samples import ROOT

EXPORT = orders("Order no,Booked on,Ship-to ID,Cust. type,Pallets", "{n}7,{date},{customer},retail,{demand}")
EXPORT += " / 99,2024-01-08,Ash,test,500"


@pytest.fixture
def cjko(capsys):
    def run(*words):
        status = main(words)
        return status, "".join(capsys.readouterr())

    return run


def read(*overrides, config=None):
    """The trial and its instance, as every command makes them."""
    with gathering() as faults:
        sources = Sources()
        grid = single_trial(compose(overrides, config, faults), sources, faults, "solve")
    (trial,) = grid
    return trial, sources.networks[trial["network"]]


@pytest.mark.parametrize(
    "where",
    [
        "tables.demand.where.Cust. type=retail",
        "tables.demand.where.Cust. type.not=[test]",
        "tables.demand.where={Cust. type: [retail]}",
        """tables.demand.where='{"Cust. type": {"not": "test"}}'""",
    ],
)
def test_a_declared_export_is_the_same_trial_as_the_clean_table(where):
    trial, _ = read(f"data={network('export', demand=EXPORT)}", 'tables.demand.demand="Pallets"', where)
    assert trial.id == read(f"data={network()}")[0].id


def test_the_command_line_changes_single_entries_of_a_config():
    network(demand=EXPORT)
    Path("config.yaml").write_text("data: net\ntables:\n  demand: {demand: Pallets, where: {Cust. type: retail}}\n")
    _, instance = read("tables.demand.scale.demand=1e1", config="config.yaml")
    assert (instance.demand / 10).tolist() == DEMAND


def test_check_shows_each_role_and_total_and_all_that_is_left_out(cjko):
    network(demand="Export of May / " + EXPORT, old="a,b")
    status, text = cjko("check", "data=net", "tables.demand.demand=Pallets", "tables.demand.where.Cust. type=retail")
    assert status == 0 and text.count("No faults.") == 1
    assert "demand: demand.csv, header in row 2, 6 rows, long" in text
    assert re.search(r"customer +Ship-to ID +known header\n +demand +Pallets +declared +126 +10 +32\n", text)
    assert re.search(r"capacity +capacity +known header +1,100", text)
    for words in ('column "Order no"', "above the header: row 1.", 'is not "retail": row 9.', "left out: old.csv"):
        assert words in text
    assert sorted(path.name for path in Path().iterdir()) == ["net"]


def test_check_lists_every_fault_and_still_shows_what_it_could_read(cjko):
    bad = " / ".join(f"2024-01-{day:02},x{day},1,1" for day in range(1, 9))
    network(
        sites="site,capacity,capacity / North,1,2", demand=f"date,Ash,Beech,Cherry / {bad}", lanes=lanes("from,to,fee")
    )
    status, text = cjko("check", "data=net", "radius=-1")
    assert status == 2 and "11 faults" in text and "demand: demand.csv, header in row 1, 8 rows" in text
    for words in ("radius is -1", "could each be capacity", '"x8"', 'tables.lanes.cost="fee"'):
        assert words in text


def test_check_reads_the_test_demand_too(cjko):
    status, text = cjko("check", f"data={network(later='Ash,Beech,Cherry / 1,2,?')}", "test_demand=net/later.csv")
    assert status == 2 and 'later.csv, row 2: the demand of "Cherry" is "?"' in text
    assert cjko("check") == (2, "Error: 1 fault:\n  - Name your files, as in: cjko check data=my_network\n")


AWKWARD = ["Menge ${oc.env:HOME}", "Menge ${", "a: b # c", 'say "x", `y`!', "[kg]", "on", "007", "null", "é\\n", "it's"]


@pytest.mark.parametrize("header", AWKWARD)
def test_any_header_stays_text_in_the_config_and_in_the_line_that_is_offered(cjko, header):
    quoted = '"' + header.replace('"', '""') + '"'
    folder = network(
        "Données ${oc.env:X}, v2", demand=orders(f"date,customer,Sales,{quoted}", "{date},{customer},1,{demand}")
    )
    status, text = cjko("init", "study", "--from", folder)
    config = Path("study/config.yaml")
    assert status == 0 and "tables.demand.demand" in text
    if header != "[kg]":  # A header of nothing but a unit is no candidate.
        config.write_text(config.read_text("utf-8").replace("# demand: ", "demand: ", 1), "utf-8")
        assert read(config=config)[1].demand.tolist() == DEMAND
        assert read(f"data={folder}", offered(text)[0])[1].demand.tolist() == DEMAND
    assert read(f"data={folder}", f"tables.demand.demand={json.dumps([header])}")[1].demand.tolist() == DEMAND


def test_init_finds_files_of_any_name_and_leaves_what_is_in_doubt_to_choose(cjko):
    files = {"Depot list": TABLES["sites"], "x1": lanes("plant,client,rate"), "dump 2024": EXPORT}
    network("exports", sites=None, lanes=None, demand=None, **files)
    before = {path: path.read_bytes() for path in Path("exports").iterdir()}
    assert cjko("init", "study", "--from", "exports", "demand_every=week")[0] == 0
    config = Path("study/config.yaml")
    text = config.read_text()
    assert (
        'data: "../exports"' in text and '    customer: "Ship-to ID"\n' in text and '    # demand: "Pallets"\n' in text
    )
    assert cjko("check", "--config", str(config))[0] == 2
    config.write_text(text.replace("# demand: ", "demand: "))
    trial, instance = read(config=config)
    assert instance.demand.tolist() == [DEMAND[0], [512, 22, 32]] and trial["demand_every"] == "week"
    assert {path: path.read_bytes() for path in Path("exports").iterdir()} == before


@pytest.mark.parametrize("case", ["demand_in_customers", "hidden_sheet", "id_and_name", "probabilities_dropped"])
def test_the_config_of_init_reads_what_guessing_reads(cjko, case):
    source = ROOT / "tests" / "misread" / case
    assert cjko("init", "study", "--from", str(source))[0] == 0
    assert read(config="study/config.yaml")[0].id == read(f"data={source}")[0].id


def test_init_overwrites_nothing_and_needs_tables(cjko):
    assert cjko("init", "net", "--from", network())[0] == 0
    status, text = cjko("init", "net", "--from", "net")
    assert status == 2 and "already holds config.yaml" in text
    Path("empty").mkdir()
    assert cjko("init", "new", "--from", "empty")[0] == cjko("init", "new", "--from", "nowhere")[0] == 2
    assert not Path("new").exists()


def test_the_example_in_the_manual_prints_what_the_manual_shows(cjko):
    page = (ROOT / "docs" / "data.md").read_text("utf-8")
    files, choice, config, output = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)[:4]
    names, _, *rows = (re.split(r"  +", line) for line in files.splitlines())
    Path("exports").mkdir()
    for column, name in enumerate(names):
        Path("exports", name).write_text("\n".join(row[column] for row in rows if column < len(row)))
    cjko("init", "study", "--from", "exports")
    assert choice in Path("study/config.yaml").read_text()
    Path("study/config.yaml").write_text(config)
    assert cjko("check", "--config", "study/config.yaml") == (0, output)
