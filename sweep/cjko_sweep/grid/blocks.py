"""A grid of trials. It is kept as its axes, and trials are made only as they are needed."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cjko.errors import Faults
from cjko.flow.cobyla import check_cobyla_size
from cjko.model.ball import Ball
from cjko.model.instance import SERVICE
from cjko_sweep.grid.sources import Sources
from cjko_sweep.grid.trial import Trial
from cjko_sweep.settings import groups
from cjko_sweep.settings.axes import check_size
from cjko_sweep.settings.keys import BALL, READING, SIZE, TRIAL_RULES
from cjko_sweep.settings.request import Axes, Request

# These decide what is read and which defaults apply, so they are resolved before anything runs.
_CASE_KEYS = ("instance", "data", *SIZE, *READING, "test_demand", "solver")
_ORDER = [*(key for key in TRIAL_RULES if key != "seed"), "fold", "seed"]


@dataclass(frozen=True)
class Block:
    """Each case, with every combination of the axes."""

    cases: Sequence[Mapping[str, Any]]
    axes: Axes
    links: Mapping[str, str]

    @property
    def size(self) -> int:
        return len(self.cases) * math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[Trial]:
        for case, values in ((case, v) for case in self.cases for v in itertools.product(*self.axes.values())):
            own, ball = dict(zip(self.axes, values, strict=True)), case["ball"]
            for key in SERVICE:
                if key in own and own[key] is None:
                    own[key] = case[key]
            for key, leader in self.links.items():
                own[key] = own.get(leader, case.get(leader))
            size, steps = own[ball] if ball in own else case[ball], own.get("cjko.steps", case["cjko.steps"])
            implied = "radius" if ball == "epsilon" else "epsilon"
            own[implied] = getattr(Ball.sized(ball, size, steps), implied)
            yield Trial(case, own)


@dataclass(frozen=True)
class Grid:
    blocks: Sequence[Block]

    def __post_init__(self) -> None:
        check_size(self.size)

    @property
    def size(self) -> int:
        """Counted without listing, so trials that turn out the same count twice."""
        return sum(block.size for block in self.blocks)

    def __iter__(self) -> Iterator[Trial]:
        seen = set()
        for trial in itertools.chain.from_iterable(self.blocks):
            if trial.id not in seen:
                seen.add(trial.id)
                yield trial

    @cached_property
    def swept(self) -> tuple[str, ...]:
        """The keys that the user varied, without those that only follow from them, such as a solver's defaults."""
        seen: dict[str, set[Any]] = {}
        for block in self.blocks:
            for case in block.cases:
                for key in case["given"]:
                    seen.setdefault(key, set()).add(case.get(key))
            for key, values in block.axes.items():
                seen.setdefault(key, set()).update(values[:2])
        varied = {"instance" if key == "data" else key for key, values in seen.items() if len(values) > 1}
        return tuple(key for key in _ORDER if key in varied)

    def name_of(self, trial: Trial) -> str:
        return trial.label(self.swept) or trial.label([trial["ball"], "seed"])

    def to_json(self) -> list[dict[str, Any]]:
        def compact(values: Sequence[Any]) -> Any:
            return {"range": [values.start, values.stop, values.step]} if isinstance(values, range) else values

        return [
            {"cases": block.cases, "axes": {k: compact(v) for k, v in block.axes.items()}, "links": block.links}
            for block in self.blocks
        ]

    @classmethod
    def from_json(cls, blocks: list[dict[str, Any]]) -> "Grid":
        def expand(values: Any) -> Sequence[Any]:
            return range(*values["range"]) if isinstance(values, dict) else values

        return cls([Block(b["cases"], {k: expand(v) for k, v in b["axes"].items()}, b["links"]) for b in blocks])

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.to_json(), sort_keys=True).encode()).hexdigest()[:20]


def build_block(axes: Axes, links: Mapping[str, str], sources: Sources, faults: Faults) -> Block:
    """Read the data that the axes name, and fill in the defaults. A case that cannot be used is noted and left out."""
    ball = "radius" if "radius" in axes else "epsilon"
    if None in axes.get(ball, ()) or None in axes.get("data", ()):
        faults.append(f"{'data' if None in axes.get('data', ()) else ball} cannot have null among its values.")
    fixed = {key: values[0] for key, values in axes.items() if len(values) == 1}
    outer = {key: values for key, values in axes.items() if key in _CASE_KEYS and len(values) > 1}
    inner = {key: axes[key] for key in _ORDER if len(axes.get(key, ())) > 1 and key not in outer}
    cases = []
    for values in itertools.product(*outer.values()):
        with faults.noted():
            given = fixed | dict(zip(outer, values, strict=True))
            case = _case(given, ball, sources)
            if "cobyla" in axes.get("cjko.method", ()):
                check_cobyla_size(*_demand_shape(case, sources))
            cases.append(case)
    return Block(cases, inner, links)


def single_trial(request: Request, sources: Sources, faults: Faults, command: str) -> Grid:
    """The grid of a command that takes one value for each key."""
    several = [key for key, values in request.axes.items() if len(values) > 1]
    faults += [f"{key} has several values, and cjko {command} takes one. A grid is for cjko sweep." for key in several]
    return Grid(
        [build_block({key: values[:1] for key, values in request.axes.items()}, request.links, sources, faults)]
    )


def _case(given: Mapping[str, Any], ball: str, sources: Sources) -> dict[str, Any]:
    defaults = groups.defaults(given.get("instance", groups.DEFAULT_INSTANCE), given.get("solver", "ga"))
    stated = {key: value for key, value in {**defaults, **given}.items() if key in TRIAL_RULES}
    unused = {*READING, *SERVICE, "data", "test_demand", *BALL} - {ball}
    if given.get("data"):
        unused |= {key for key in stated if key.startswith("instance.")}
    service = {key: given[key] for key in SERVICE if given.get(key) is not None}
    kept = {key: value for key, value in stated.items() if key not in unused}
    if kept.get("time_limit"):
        kept["time_limit"] = float(kept["time_limit"])
    return kept | sources.resolve(stated) | service | {"ball": ball, "given": sorted(given)}


def _demand_shape(case: Mapping[str, Any], sources: Sources) -> tuple[int, ...]:
    if "network" in case:
        return sources.networks[case["network"]].demand.shape
    return case["instance.scenarios"], case["instance.customers"]
