"""What a report is made of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cjko_sweep.report.canvas import Chart
from cjko_sweep.studies.summary import Table


class Drawing(NamedTuple):
    """A part of the page that a template in templates/ draws from `data`."""

    template: str
    data: Any


@dataclass
class Section:
    """Attributes: `folded`, tables that open on a click; `filed`, charts that go to figures/ and not on the page."""

    title: str
    text: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    charts: Iterable[Chart] = ()
    drawings: Sequence[Drawing] = ()
    folded: Mapping[str, Table] = field(default_factory=dict)
    filed: Iterable[Chart] = ()
