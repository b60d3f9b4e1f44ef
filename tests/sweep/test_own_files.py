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


MISREAD = ROOT / "tests" / "misread"


def test_check_on_blocks_aligned_text_and_too_little_capacity(cjko):
    assert read(config=MISREAD / "blocks_on_a_sheet" / "config.yaml")[1].transport_cost[2, :, 0].tolist() == [9, 5, 1]
    assert read(config=MISREAD / "fixed_width" / "config.yaml")[1].demand.sum() == 6_036_986
    assert "Capacity is 135 units short" in cjko("check", f"data={MISREAD / 'check_passes_infeasible'}")[1]


def test_names_and_paths_are_taken_as_typed():
    config = MISREAD / "zeros_in_config" / "config.yaml"
    assert read(config=config)[1].sites == ("Oslo",)
    with gathering() as faults:
        assert Path(compose([], config, faults).run.out).name == "2026.10"
    folder = network("2026.10", sites="site,opening_cost,No,1.10 / North,1,a,1.1 / South,2,b,1.10")
    for line in ["{1.10: 1.10}", "{No: b}", "{1.10: [1.10, 1.20]}"]:
        Path("config.yaml").write_text(f"data: {folder}\ntables:\n  sites:\n    where: {line}")
        assert read(config="config.yaml")[1].sites == ("South",)
    assert read(f"data=[{folder}]", "tables.sites.where.1.10=[1.10]")[1].sites == ("South",)


PLACES = {
    "a": "Ref,Floor,Rent / North,7,100 / South,8,120",
    "b": "Town,lat,lon / Ash,50,8 / Beech,51,8 / Cherry,52,8",
    "c": lanes("Start,End,Tariff"),
    "d": orders("When,Who,Qty"),
    "e": "Name,Age / Ann,31 / Bob,47",
}


def test_init_tells_the_tables_apart_by_the_names_that_they_share(cjko):
    _, text = cjko("init", "study", "--from", network("exports", sites=None, lanes=None, demand=None, **PLACES))
    assert "  sites: a.csv\n  customers: b.csv\n  demand: d.csv\n  lanes: c.csv\n" in text
    assert 'tables.lanes.cost: "Tariff"?' in text and "cannot be read yet" in text
    config = Path("study/config.yaml")
    config.write_text(
        config.read_text().replace("# cost:", "cost:").replace('# opening_cost: "Rent"', "opening_cost: Rent")
    )
    assert read(config=config)[1].demand.tolist() == DEMAND


def test_init_leaves_a_close_choice_of_files_open(cjko):
    _, text = cjko("init", "study", "--from", network(demand=None, old=TABLES["demand"], new=TABLES["demand"]))
    assert 'tables.demand.file: "new.csv", "old.csv"?' in text


@pytest.mark.parametrize("case", ["blocks_on_a_sheet/model.xlsx", "orders_in_many_files", "sites_in_two_files"])
def test_init_writes_a_config_that_works_for_tables_in_parts(cjko, case):
    assert (
        "The config was tried, and reads 3 sites, 3 customers"
        in cjko("init", "study", "--from", str(MISREAD / case))[1]
    )


def test_init_finds_the_lanes(cjko):
    cjko("init", "one", "--from", str(MISREAD / "init_lanes_as_demand"))
    instance = read("tables.customers.demand=POP", "cost_per_km=1", config="one/config.yaml")[1]
    assert instance.demand.tolist() == [[40, 50]] and instance.transport_cost[1, 0, 0] == 230.4
    cjko("init", "two", "--from", str(MISREAD / "init_wrong_lanes"))
    assert read(config="two/config.yaml")[1].transport_cost[1, 1, 0] == 300


def test_init_writes_an_example_with_products_and_suppliers_that_check_sums_up(cjko):
    assert "example/chain/config.yaml" in cjko("init", "example")[1]
    status, out = cjko("check", "--config", "example/chain/config.yaml")
    assert status == 0 and "The suppliers can send 3,300 together" in out and "Test demand: 26 scenarios" in out
    assert re.search(r"frozen +0.04 +12 .* 2,200\n", out)
    Path("example/chain/supplier_products.csv").write_text(
        "supplier,product,capacity\nCuneo,dry,0\nCremona,dry,0\nRavenna,dry,0\n"
    )
    status, err = cjko("check", "--config", "example/chain/config.yaml")
    assert status == 2 and 'No supplier makes "dry"' in err


def test_init_finds_the_suppliers_and_offers_todays_network_and_the_products(cjko):
    files = {
        "a": "Plant,Capacity,Production cost / Mill,900,1 / Farm,900,2",
        "b": "DC,Fixed cost,Capacity / North,100,500 / South,120,600",
        "c": "From,To,Cost / Mill,North,1 / Mill,South,2 / Farm,North,3 / Farm,South,4",
        "d": lanes("From,To,Cost"),
        "e": orders("Date,Who,SKU,Qty", "{date},{customer},p{n},{demand}"),
        "f": "Who,Served by / Ash,North / Beech,North / Cherry,South",
        "g": "SKU,Weight / p0,1 / p1,1 / p2,1 / p3,1 / p4,1 / p5,1",
    }
    _, text = cjko("init", "study", "--from", network("exports", sites=None, lanes=None, demand=None, **files))
    assert "  sites: b.csv\n  demand: e.csv\n  lanes: d.csv\n  suppliers: a.csv\n  inbound: c.csv\n" in text
    assert 'tables.current.file: "f.csv"?' in text and 'tables.demand.product: "SKU"' in text
    assert read(config="study/config.yaml")[1].inbound_cost[:, :, 0, 0].tolist() == [[2, 3], [5, 6]]


def test_init_tells_sites_from_customers_by_their_figures_and_matches_ids(cjko):
    files = {
        "a": "id,Bedarf / 1,5 / 2,6 / 3,7",
        "b": "id,Fixkosten / 1,100 / 2,120",
        "c": lanes("facility_id,client_id,cost", "{j},{i},{cost}"),
    }
    _, text = cjko("init", "study", "--from", network("exports", sites=None, lanes=None, demand=None, **files))
    assert "sites: b.csv" in text and "demand: a.csv" in text and "lanes: c.csv" in text
