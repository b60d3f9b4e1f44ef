"""A tiny network as text, in which a test puts other tables."""

import json
import re
import shlex
from pathlib import Path

import pytest

import cjko

CUSTOMERS = ("Ash", "Beech", "Cherry")
DEMAND = [[10, 20, 30], [12, 22, 32]]
COSTS = [[1, 2, 3], [3, 2, 1]]
TABLES = {
    "sites": "site,opening_cost,capacity / North,100,500 / South,120,600",
    "lanes": "site,Ash,Beech,Cherry / North,1,2,3 / South,3,2,1",
    "demand": "date,Ash,Beech,Cherry / 2024-01-01,10,20,30 / 2024-01-08,12,22,32",
}


def network(folder="net", **tables):
    """A slash between spaces ends a row, and None leaves a table out."""
    Path(folder).mkdir(exist_ok=True)
    for name, text in (TABLES | tables).items():
        if text is not None:
            Path(folder, f"{name}.csv").write_text(text.replace(" / ", "\n") + "\n", "utf-8")
    return folder


def orders(header, row="{date},{customer},{demand}"):
    """The demand in long form."""
    days = zip(("2024-01-01", "2024-01-08"), DEMAND, strict=True)
    cells = [(day, name, units) for day, values in days for name, units in zip(CUSTOMERS, values, strict=True)]
    rows = (row.format(date=day, customer=name, demand=units, n=n) for n, (day, name, units) in enumerate(cells))
    return " / ".join([header, *rows])


def lanes(header, row="{site},{customer},{cost}"):
    """The costs in long form."""
    rows = [
        row.format(site=site, customer=name, cost=COSTS[j][i], j=j + 1, i=i + 1)
        for j, site in enumerate(("North", "South"))
        for i, name in enumerate(CUSTOMERS)
    ]
    return " / ".join([header, *rows])


def assert_as_written(instance, demand=DEMAND):
    assert instance.customers == CUSTOMERS
    assert instance.demand.tolist() == demand
    assert instance.transport_cost[:, :, 0].tolist() == COSTS


def said(instance):
    return "\n".join([*instance.notes, *instance.warnings])


def refusal(path, **options):
    with pytest.raises(cjko.Error) as caught:
        cjko.read(path, **options)
    return str(caught.value)


def offered(message):
    """The lines that a message offers, as a shell would pass them on."""
    lines = re.findall(r"""tables\.[\w.]+=(?:"[^"]*"|'[^']*'|[\w.-]*\w)+""", message)
    return [shlex.split(line)[0] for line in lines]


def as_tables(line):
    """The argument `tables` that such a line stands for."""
    key, _, value = line.partition("=")
    tree = json.loads(value) if value[0] in "[{" or value.lstrip("-").isdigit() else value
    for name in reversed(key.split(".")[1:]):
        tree = {name: tree}
    return tree
