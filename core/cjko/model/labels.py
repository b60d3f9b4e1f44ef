"""Arrays that carry labels, such as data frames, are put in the instance's order by those labels, or refused."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, time
from typing import Any

import numpy as np

from cjko.errors import InputError, listing, suggest

Labels = list[Any]
_BY_POSITION = "To read it by position, give a plain array."


class Aligner:
    """Puts labelled arrays in the order of the names. An axis without any takes them from the first such array."""

    def __init__(self, names: Mapping[str, Sequence[str]]) -> None:
        self.names = {axis: tuple(given) for axis, given in names.items() if given}

    def aligned(self, field: str, values: Any, *axes: str) -> Any:
        """The values without labels, in the order of the names. Plain values are returned as they are."""
        if len(axes) > 1 and _is_list_of_labelled(values):
            return [self.aligned(field, row, *axes[1:]) for row in values]
        labels = labels_of(values)
        if labels is None or len(labels) > len(axes):
            return values
        array = np.asarray(values)
        for dimension, (axis, found) in enumerate(zip(axes, labels, strict=False)):
            if found is not None and (order := self._order(field, axis, found)) is not None:
                array = array.take(order, axis=dimension)
        return array

    def _order(self, field: str, axis: str, labels: Labels) -> list[int] | None:
        """Which label goes to each position, or None if they stay as they are."""
        texts = [as_text(label) for label in labels]
        if _only_count(labels):
            known = self.names.get(axis, ())
            if sorted(known) == sorted(texts) and list(known) != texts:
                raise InputError(
                    f"{field} numbers its {axis} from 0, which may be their names or their positions. "
                    f"Label them with text. {_BY_POSITION}"
                )
            return None
        if axis == "scenarios":  # Their order means nothing, so each row keeps its place and its label.
            if not all(isinstance(label, int) for label in labels):
                self.names[axis] = tuple(texts)
            return None
        if axis == "periods":
            return _period_order(field, texts)
        if axis == "coordinates":
            return _coordinate_order(field, texts)
        return name_order(field, axis, texts, self.names.setdefault(axis, tuple(texts)))


def labels_of(values: Any) -> list[Labels | None] | None:
    """The labels along each dimension of a pandas, xarray, Polars or Arrow object. None for anything else."""
    if hasattr(values, "axes") and hasattr(values, "index"):
        return [index.tolist() for index in values.axes]
    if hasattr(values, "dims") and hasattr(values, "indexes"):
        return [values.indexes[name].tolist() if name in values.indexes else None for name in values.dims]
    if hasattr(values, "column_names"):
        return [None, list(values.column_names)]
    if hasattr(values, "columns"):
        return [None, list(values.columns)]
    return None


def has_labels(values: Any) -> bool:
    if _is_list_of_labelled(values):
        return any(map(has_labels, values))
    return any(labels is not None and not _only_count(labels) for labels in labels_of(values) or ())


def as_text(label: Any) -> str:
    if isinstance(label, datetime) and label.time() == time():
        return label.date().isoformat()
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return str(label)


def _is_list_of_labelled(values: Any) -> bool:
    if not isinstance(values, list | tuple) or not values:
        return False
    return any(labels_of(row) is not None for row in values) or _is_list_of_labelled(values[0])


def _only_count(labels: Labels) -> bool:
    """Whether these are what pandas and Polars put where nobody gave labels."""
    return all(label in (position, f"column_{position}") for position, label in enumerate(labels))


def name_order(field: str, axis: str, labels: list[str], names: Sequence[str]) -> list[int]:
    """For each of the names, where it stands among the labels."""
    if len(set(labels)) < len(labels):
        raise InputError(f'{field} has the label "{Counter(labels).most_common(1)[0][0]}" more than once.')
    position = {label: at for at, label in enumerate(labels)}
    if unknown := sorted(position.keys() - set(names), key=labels.index):
        hint = suggest(unknown[0], set(names) - position.keys())
        raise InputError(
            f"{field} has labels that are not among the instance's {axis}: {_quoted(unknown)}.{hint} "
            f"The {axis} are {_quoted(names)}. {_BY_POSITION}"
        )
    if missing := [name for name in names if name not in position]:
        raise InputError(f"{field} lacks some of the instance's {axis}: {_quoted(missing)}.")
    return [position[name] for name in names]


def _period_order(field: str, labels: list[str]) -> list[int]:
    """Periods have no names, so their labels must tell their order, as 1 and 2 do, or "FY2026" and "FY2027"."""
    if len(labels) == 1:
        return [0]
    numbers = [[int(digits) for digits in re.findall(r"\d+", label)] for label in labels]
    # With several numbers, only a leading year says which counts most: "Q1 2027" follows "Q4 2026".
    ordered = all(len(found) == 1 or re.match(r"\d{4}\D", label) for found, label in zip(numbers, labels, strict=True))
    one_pattern = len({re.sub(r"\d+", "#", label) for label in labels}) == 1
    if not (ordered and one_pattern and len(set(labels)) == len(labels)):
        raise InputError(
            f"{field} labels its periods {_quoted(labels)}, which does not tell their order. "
            f"Number them 1, 2, …. {_BY_POSITION}"
        )
    return sorted(range(len(labels)), key=numbers.__getitem__)


def _coordinate_order(field: str, labels: list[str]) -> list[int]:
    kinds = [label.strip().casefold()[:3].replace("lng", "lon") for label in labels]
    if sorted(kinds) != ["lat", "lon"]:
        raise InputError(f'{field} has the columns {_quoted(labels)}. Name them "latitude" and "longitude".')
    return [kinds.index("lat"), kinds.index("lon")]


def _quoted(names: Sequence[str]) -> str:
    return listing([f'"{name}"' for name in names], 4)
