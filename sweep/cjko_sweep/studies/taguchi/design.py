"""Which combinations of levels are run: all of them where that takes no more rows than the L18 orthogonal array."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from cjko.errors import InputError, raise_together

Factors = Mapping[str, Sequence[Any]]

# The first column has two levels and the others three. The paper's A to F are the second to the seventh.
L18 = tuple(
    tuple(int(level) - 1 for level in row)
    for row in (
        *("11111111", "11222222", "11333333", "12112233", "12223311", "12331122", "13121323", "13232131", "13313212"),
        *("21133221", "21211332", "21322113", "22123132", "22231213", "22312321", "23132312", "23213123", "23321231"),
    )
)


def level_columns(factors: Factors) -> dict[str, tuple[int, ...]]:
    """For each factor, its level in each row, counted from 0."""
    if not factors:
        raise InputError("There is nothing to tune. Give a factor, such as taguchi.factors.ga.population=40,80,120.")
    faults = [
        f"The factor {key} needs two or three different levels, and has {len(levels)}."
        for key, levels in factors.items()
        if len(levels) not in (2, 3)
    ]
    if not faults and math.prod(map(len, factors.values())) <= len(L18):
        every = itertools.product(*(range(len(levels)) for levels in factors.values()))
        return dict(zip(factors, zip(*every, strict=True), strict=True))
    columns: dict[str, int] = {}
    for size, free in {2: range(1), 3: range(1, 8)}.items():
        keys = [key for key, levels in factors.items() if len(levels) == size]
        if len(keys) > len(free):
            faults.append(f"L18 has room for {len(free)} with {size} levels, and these have them: {', '.join(keys)}.")
        columns |= dict(zip(keys, free, strict=False))
    raise_together(faults)
    return {key: tuple(row[columns[key]] for row in L18) for key in factors}


def rows_of(factors: Factors) -> list[dict[str, Any]]:
    """The settings of each row."""
    rows = zip(*level_columns(factors).values(), strict=True)
    return [{key: factors[key][level] for key, level in zip(factors, row, strict=True)} for row in rows]
