"""Whatever carries labels is matched by them or refused, and a test belongs to its instance."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cjko
from samples import tiny

SITES, CUSTOMERS = ["north", "east", "south"], ["Pécs", "Győr", "Érd"]
NETWORK = tiny(sites=3, site_coordinates=[[1, 2], [3, 4], [5, 6]], transport_cost=np.arange(9).reshape(3, 3))
NETWORK = replace(NETWORK, sites=SITES, customers=CUSTOMERS, status=["open", "", "closed"])
DEMAND = pd.DataFrame(NETWORK.demand, columns=CUSTOMERS)
BACKWARDS = DEMAND[CUSTOMERS[::-1]]


def by_period(values):
    return pd.DataFrame(values, SITES, ["FY2026", "FY2027"]).iloc[::-1, ::-1]


@pytest.mark.parametrize(
    ("field", "labelled"),
    [
        ("demand", BACKWARDS),
        ("demand", pl.from_pandas(BACKWARDS)),
        ("demand", pa.Table.from_pandas(BACKWARDS)),
        ("demand", [row for _, row in BACKWARDS.iterrows()]),
        ("demand", pd.DataFrame(NETWORK.demand)),
        ("opening_cost", by_period(NETWORK.opening_cost)),
        ("storage_cost", by_period(NETWORK.storage_cost)),
        ("capacity", by_period(NETWORK.capacity)),
        ("transport_cost", pd.DataFrame(NETWORK.transport_cost[..., 0], SITES, CUSTOMERS).iloc[::-1, [1, 2, 0]]),
        ("shortage_penalty", pd.Series(NETWORK.shortage_penalty, CUSTOMERS).sort_index()),
        ("status", pd.Series(NETWORK.status, SITES).sort_index()),
        ("site_coordinates", pd.DataFrame(NETWORK.site_coordinates, SITES, ["Lat", "Lng"]).iloc[::-1, ::-1]),
    ],
)
def test_labels_decide_the_order(field, labelled):
    assert np.array_equal(getattr(replace(NETWORK, **{field: labelled}), field), getattr(NETWORK, field))


@pytest.mark.parametrize(
    ("field", "labelled", "words"),
    [
        ("demand", DEMAND.rename(columns={"Győr": "Gyor"}), 'customers: "Gyor". Did you mean "Győr"?'),
        ("demand", DEMAND[CUSTOMERS[:2]], 'lacks some of the instance\'s customers: "Érd"'),
        ("demand", DEMAND[["Érd", "Érd", "Pécs"]], '"Érd" more than once'),
        ("transport_cost", pd.DataFrame(np.ones((3, 3)), CUSTOMERS, SITES), "not among the instance's sites"),
        ("capacity", pd.DataFrame(NETWORK.capacity, SITES, ["later", "now"]), "does not tell their order"),
        ("capacity", pd.DataFrame(NETWORK.capacity, SITES, ["Q4 2026", "Q1 2027"]), "does not tell their order"),
        ("shortage_penalty", pd.Series([1, 2, 3]).iloc[::-1], "not among the instance's customers"),
        ("site_coordinates", pd.DataFrame(np.ones((3, 2)), SITES, ["x", "y"]), '"latitude" and "longitude"'),
    ],
)
def test_labels_that_do_not_match_are_refused(field, labelled, words):
    with pytest.raises(cjko.Error) as refusal:
        replace(NETWORK, **{field: labelled})
    assert words in str(refusal.value)


def test_numbers_that_may_be_names_or_positions_are_refused():
    with pytest.raises(cjko.Error, match="may be their names or their positions"):
        replace(replace(NETWORK, customers=[2, 0, 1]), shortage_penalty=pd.Series([1, 2, 3]))


def test_a_new_instance_takes_its_names_from_the_first_labels():
    costs = {name: by_period(getattr(NETWORK, name)) for name in ("opening_cost", "storage_cost")}
    instance = cjko.Instance(
        **costs,
        capacity=pd.DataFrame([[1, 1], [2, 2], [3, 3]], SITES),
        transport_cost=np.ones((3, 3)),
        shortage_penalty=pd.Series([1, 2, 3], CUSTOMERS),
        demand=BACKWARDS,
    )
    assert instance.sites == tuple(SITES[::-1]) and instance.capacity[:, 0].tolist() == [3, 2, 1]
    assert instance.customers == tuple(CUSTOMERS[::-1]) and instance.shortage_penalty.tolist() == [3, 2, 1]


def test_new_demand_keeps_its_own_dates_unless_others_are_given():
    dated, later = replace(NETWORK, scenarios=list("abcdef")), DEMAND[:2].set_index(pd.date_range("2025", periods=2))
    assert replace(dated, demand=later).scenarios == ("2025-01-01", "2025-01-02")
    assert replace(dated, demand=later, scenarios=["x", "y"]).scenarios == ("x", "y")


def test_test_demand_is_matched_by_label():
    network = replace(NETWORK, demand=NETWORK.demand * [3, 1, 0.1])
    later = DEMAND * [3, 1, 0.1]
    by_label, by_position = (
        cjko.solve(network, test_demand=d).test for d in (later[CUSTOMERS[::-1]], later.to_numpy())
    )
    Path("later.json").write_text(json.dumps({"customers": CUSTOMERS[::-1], "demand": later.values[:, ::-1].tolist()}))
    assert by_label == by_position == cjko.solve(network, test_demand="later.json").test
    with pytest.raises(cjko.Error, match="test_demand lacks"):
        cjko.solve(network, test_demand=later[CUSTOMERS[:2]])


def test_a_plan_refuses_labels():
    with pytest.raises(cjko.Error, match="a plan knows no names"):
        cjko.Plan(pd.Series([1, 0, 0], SITES), np.zeros((3, 2)), np.zeros((3, 3, 2)))


def test_fresh_draws_test_only_the_demand_that_was_drawn():
    generated = pickle.loads(pickle.dumps(cjko.generate(3, 3, 3, 6)))
    assert cjko.solve(replace(generated, demand=0.3 * generated.demand)).test is None
    assert replace(generated, demand=generated.demand[:, ::-1]).generator_seed is None
    assert replace(generated, demand=generated.demand[:4], reliability=0.7).generator_seed == 1


def test_sizes_are_matched_by_label_too():
    assert replace(NETWORK, sizes=pd.Series(["S", "M", "L"], SITES).sort_index()).sizes == ("S", "M", "L")
