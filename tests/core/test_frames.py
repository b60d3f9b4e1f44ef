"""Instances from frames in memory, and saved ones."""

from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cjko
from samples import CUSTOMERS, SITES, clean_tables, tiny, worked_instance, write_tables


def frames(make=pd.DataFrame):
    return {
        name: make({title: list(cells) for title, *cells in zip(*rows, strict=True)})
        for name, rows in clean_tables().items()
    }


def assert_same(found, wanted, but=()):
    for field in fields(cjko.Instance):
        if field.name not in but:
            np.testing.assert_equal(getattr(found, field.name), getattr(wanted, field.name), field.name)


def assert_as_from_files(tables):
    assert_same(cjko.from_tables(**tables), cjko.read(write_tables("net")), but=("name", "notes"))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_frames_give_what_the_same_files_give(make):
    assert_as_from_files(frames(make))


def test_a_pandas_index_names_the_rows_and_columns_are_matched_by_name():
    tables = frames()
    demand = tables["demand"].set_index(pd.to_datetime(tables["demand"].pop("date")).rename(None))
    tables["demand"] = demand[sorted(CUSTOMERS)]
    tables["sites"] = tables["sites"].set_index("site")
    tables["lanes"] = tables["lanes"].pivot(index="site", columns="customer", values=["cost"])
    assert_as_from_files(tables)
    assert_as_from_files(tables | {"demand": demand.T})
    assert_as_from_files(tables | {"demand": demand.to_period("W")})
    assert_as_from_files(tables | {"demand": demand.rename_axis(index="date", columns="customer").stack()})


def test_shuffled_rows_categories_and_columns_of_mixed_types_are_read():
    tables = frames()
    orders = tables["demand"].melt("date", var_name="customer", value_name="qty").astype({"customer": "category"})
    tables["demand"] = orders.sample(frac=1, random_state=0)
    tables["lanes"] = (
        tables["lanes"].assign(customer=["Pécs", 12, "Érd", "Old Town"] * 3).sample(frac=1, random_state=0)
    )
    assert_as_from_files(tables)


def test_the_options_of_read_apply_to_frames():
    tables = frames() | {"lanes": None}
    instance = cjko.from_tables(**tables, name="north", cost_per_km=2, periods=2, reliability=0.95)
    assert (instance.name, instance.sites, instance.reliability) == ("north", tuple(SITES), 0.95)
    assert instance.transport_cost[1, 2].tolist() == pytest.approx([2 * 15.66] * 2, abs=0.05)


def test_a_fault_names_the_frame_and_the_row():
    tables = frames()
    tables["demand"].loc[3, "Érd"] = np.nan
    with pytest.raises(cjko.Error, match='the frame "demand", row 5: the demand of "Érd" is blank'):
        cjko.from_tables(**tables)


@pytest.mark.parametrize(
    ("demand", "words"),
    [(np.ones((3, 4)), "no named columns"), (pl.LazyFrame({"a": [1]}), "collect"), (pd.DataFrame(), "is empty")],
)
def test_what_is_no_table_is_refused(demand, words):
    with pytest.raises(cjko.Error, match=words):
        cjko.from_tables(**frames() | {"demand": demand})


def with_every_field():
    instance = cjko.read(write_tables("net"), max_km=150, periods=2, coverage=0.7, integer_stock=False)
    places = np.array(instance.customer_coordinates)
    places[1] = np.nan
    return replace(instance, status=["open", "", "closed"], customer_coordinates=places, demand=instance.demand / 3)


@pytest.mark.parametrize("make", [with_every_field, worked_instance, lambda: cjko.generate(4, 3, 2, 6, seed=7)])
def test_a_saved_instance_comes_back_whole(make):
    instance = make()
    instance.save("saved/network.json")
    assert_same(cjko.read("saved/network.json"), instance)
    assert "Infinity" not in Path("saved/network.json").read_text("utf-8")


def test_a_saved_instance_without_names_can_still_change_its_number_of_scenarios():
    tiny().save("network.json")
    instance = cjko.read("network.json")
    assert replace(instance, demand=instance.demand[:2]).scenarios == ("1", "2")


def test_an_instance_is_saved_only_under_a_name_that_can_be_read_back():
    with pytest.raises(cjko.Error, match=r"ends in \.json"):
        tiny().save("network.csv")
