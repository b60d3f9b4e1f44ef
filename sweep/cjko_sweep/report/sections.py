"""What a report is made of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cjko_sweep.report.canvas import Chart
from cjko_sweep.studies.summary import TextTable


class Drawing(NamedTuple):
    """A part of the page that a template in templates/ draws from `data`."""

    template: str
    data: Any


@dataclass
class Section:
    """A part of the page, under one heading.

    Attributes:
        folded: Tables that open on a click.
        filed: Charts that go to figures/ and not on the page.
        more: Further sections that open on a click, under the words to click on.
    """

    title: str
    text: Sequence[str] = ()
    tables: Mapping[str, TextTable] = field(default_factory=dict)
    charts: Iterable[Chart] = ()
    drawings: Sequence[Drawing] = ()
    folded: Mapping[str, TextTable] = field(default_factory=dict)
    filed: Iterable[Chart] = ()
    more: Mapping[str, Sequence["Section"]] = field(default_factory=dict)
