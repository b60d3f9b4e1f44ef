"""A grid of trials. It is kept as its axes, and trials are made only as they are needed."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cjko.model.ball import Ball
from cjko.settings.declarations import SERVICE
from cjko.settings.keys import Kind
from cjko_sweep.grid.trial import Trial, digest_of
from cjko_sweep.settings.axes import check_size
from cjko_sweep.settings.keys import in_order, kind_of
from cjko_sweep.settings.request import Axes


@dataclass(frozen=True)
class Block:
    """A part of a grid: some setups, each with every combination of the axes that its solver uses."""

    setups: Sequence[Mapping[str, Any]]
    axes: Axes
    links: Mapping[str, str]
    as_stored: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return sum(math.prod(map(len, _in_use(self.axes, setup).values())) for setup in self.setups)

    def __iter__(self) -> Iterator[Trial]:
        for setup in self.setups:
            shared = _in_use(setup, setup)
            axes = _in_use(self.axes, setup)
            for values in itertools.product(*axes.values()):
                trial = Trial(shared, self._completed(setup, dict(zip(axes, values, strict=True))))
                stored = self.as_stored.get(trial.id)
                yield Trial(shared, {**trial.own, **stored}) if stored else trial

    def _completed(self, setup: Mapping[str, Any], own: dict[str, Any]) -> dict[str, Any]:
        """With the values that follow from the others."""
        for key in SERVICE:
            if key in own and own[key] is None:
                own[key] = setup[key]
        for key, leader in self.links.items():
            own[key] = own.get(leader, setup.get(leader))
        given = setup["ball"]
        ball = Ball.sized(given, own.get(given, setup[given]), own.get("cjko.steps", setup["cjko.steps"]))
        return own | ({"radius": ball.radius} if given == "epsilon" else {"epsilon": ball.epsilon})

    def to_json(self) -> dict[str, Any]:
        axes = {
            key: {"range": [values.start, values.stop, values.step]} if isinstance(values, range) else values
            for key, values in self.axes.items()
        }
        saved = {"cases": self.setups, "axes": axes, "links": self.links}
        return saved | ({"as_stored": self.as_stored} if self.as_stored else {})

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Block":
        axes = {
            key: range(*values["range"]) if isinstance(values, dict) else values
            for key, values in saved["axes"].items()
        }
        return cls(saved["cases"], axes, saved["links"], saved.get("as_stored", {}))


@dataclass(frozen=True)
class TrialGrid:
    """The trials of a study.

    Attributes:
        will_vary: The keys that an adaptive study varies in the blocks that it is still to add.
    """

    blocks: Sequence[Block]
    will_vary: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_size(self.size)

    @property
    def size(self) -> int:
        """Counted without listing, so trials that turn out the same count twice."""
        return sum(block.size for block in self.blocks)

    @property
    def setups(self) -> list[Mapping[str, Any]]:
        return [setup for block in self.blocks for setup in block.setups]

    def __iter__(self) -> Iterator[Trial]:
        seen = set()
        for trial in itertools.chain.from_iterable(self.blocks):
            if trial.id not in seen:
                seen.add(trial.id)
                yield trial

    @cached_property
    def swept(self) -> tuple[str, ...]:
        """The keys that the user varied, without those that only follow from them, such as a solver's defaults."""
        seen: dict[str, set[str]] = {}
        for block in self.blocks:
            for setup in block.setups:
                for key in setup["given"]:
                    seen.setdefault(key, set()).add(repr(setup.get(key)))
            for key, values in block.axes.items():
                seen.setdefault(key, set()).update(map(repr, values[:2]))
        varied = {"instance" if key == "data" else key for key, values in seen.items() if len(values) > 1}
        varied |= set(self.will_vary)
        mappings = {key for key in varied if kind_of(key) is Kind.MAPPING}  # Too long for a name, if one will do.
        return tuple(in_order(varied - {key for key in mappings if self.follows_instance(key)}))

    def follows_instance(self, key: str) -> bool:
        """Whether each instance has only one value of a key that is read with it, so that its name says which."""
        pairs = {(setup["instance"], repr(setup.get(key))) for setup in self.setups}
        return len(pairs) == len(dict(pairs))

    @property
    def ball(self) -> str:
        """Whichever of epsilon and radius the user thinks in. If the cases differ in that, the radius."""
        if all(setup["ball"] == "epsilon" for setup in self.setups):
            return "epsilon"
        return "radius"

    def name_of(self, trial: Trial) -> str:
        return trial.label(self.swept) or trial.label([trial["ball"], "seed"])

    def to_json(self) -> list[dict[str, Any]]:
        return [block.to_json() for block in self.blocks]

    @classmethod
    def from_json(cls, blocks: list[dict[str, Any]]) -> "TrialGrid":
        return cls([Block.from_json(block) for block in blocks])

    @cached_property
    def digest(self) -> str:
        return digest_of(self.to_json())


def _in_use(by_key: Mapping[str, Any], setup: Mapping[str, Any]) -> dict[str, Any]:
    unused = setup.get("unused", ())
    return {key: value for key, value in by_key.items() if key not in unused}
