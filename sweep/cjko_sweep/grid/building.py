"""From a request to blocks of trials: the data is read, the defaults are filled in, and the solvers are found."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cjko.drift.choice import undated
from cjko.errors import Faults, listing, suggest
from cjko.flow.cobyla import check_cobyla_size
from cjko.settings.declarations import DECISIONS, SERVICE
from cjko.settings.keys import Kind
from cjko_sweep.grid.blocks import Block, TrialGrid
from cjko_sweep.grid.packing.solver import PackedSolver
from cjko_sweep.grid.sources import Sources
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import BALL, CASES, OPTIONS, READING, SIZE, declaration, in_order, is_trial_key, kind_of
from cjko_sweep.settings.request import Case, Request, keys_set_in


def build_grid(cases: Sequence[Case], sources: Sources, faults: Faults) -> TrialGrid:
    """One block for each case. A key that none of their solvers uses gets a warning."""
    blocks = [build_block(case, sources, faults) for case in cases]
    if len(blocks) > 1:  # A key that only some of the cases set differs between them too.
        blocks = [as_given(block, keys_set_in(cases)) for block in blocks]
    grid = TrialGrid(blocks)
    sources.warnings += _unused_key_warnings(cases, grid, sources)
    return grid


def single_trial(request: Request, sources: Sources, faults: Faults, command: str) -> TrialGrid:
    """The grid of a command that takes one value for each key."""
    several = [key for key, values in request.axes.items() if len(values) > 1] + [CASES] * (len(request.cases) > 1)
    faults += [f"{key} has several values, and cjko {command} takes one. A grid is for cjko sweep." for key in several]
    first = replace(request.cases[0], axes={key: values[:1] for key, values in request.axes.items()})
    return build_grid([first], sources, faults)


def build_block(case: Case, sources: Sources, faults: Faults) -> Block:
    """A network or a solver that cannot be used is noted and left out."""
    axes = case.axes
    ball = "radius" if "radius" in axes else "epsilon"
    faults += [f"{key} cannot have null among its values." for key in ("data", ball) if None in axes.get(key, ())]
    fixed = {key: values[0] for key, values in axes.items() if len(values) == 1}
    varied = in_order(key for key, values in axes.items() if len(values) > 1)
    outer = {key: axes[key] for key in axes if key in varied and _decides_sources(key)}
    inner = {key: axes[key] for key in varied if key not in outer}
    setups = []
    for values in itertools.product(*outer.values()):
        with faults.noted():
            setup = _setup(fixed | dict(zip(outer, values, strict=True)), ball, sources)
            setup["unused"] = _unused_keys([*setup, *inner], setup["solver"], sources.packed_solver_of(setup))
            if "cobyla" in axes.get("cjko.method", ()):
                check_cobyla_size(*_demand_shape(setup, sources))
            _check_trends(axes.get("trend", ()), setup, sources)
            setups.append(setup)
    return Block(setups, inner, case.links)


def as_given(block: Block, keys: Iterable[str]) -> Block:
    """With these keys counted as set by the user, so that they get a column where they differ between blocks."""
    more = set(keys)
    return replace(block, setups=[{**setup, "given": sorted({*setup["given"], *more})} for setup in block.setups])


def is_used(key: str, solver: str, packed: PackedSolver | None = None) -> bool:
    """Whether the key makes a difference to this solver. `packed` holds it, if it is the user's own."""
    declared = declaration(key)
    if declared is None or declared.solvers is None:
        return True
    if declared.name == OPTIONS:
        return packed is not None and packed.keywords.takes(key.removeprefix(f"{OPTIONS}."))
    return solver in declared.solvers


def _decides_sources(key: str) -> bool:
    """Whether it decides what is read or which defaults apply, and so is resolved before anything runs."""
    return key in ("instance", "solver", *SIZE, *READING) or kind_of(key) is Kind.PATH


def _setup(given: Mapping[str, Any], ball: str, sources: Sources) -> dict[str, Any]:
    defaults = groups.defaults(
        given.get("instance", groups.DEFAULT_INSTANCE), given.get("solver", groups.DEFAULT_SOLVER)
    )
    stated = {key: value for key, value in {**defaults, **given}.items() if is_trial_key(key)}
    paths = [key for key in stated if kind_of(key) is Kind.PATH]
    from_sources = {*READING, *SERVICE, *DECISIONS, *BALL, *paths} - {ball}
    if given.get("data"):
        from_sources |= {key for key in stated if key.startswith("instance.")}
    kept = {key: value for key, value in stated.items() if key not in from_sources}
    service = {key: given[key] for key in SERVICE if given.get(key) is not None}
    decisions = {key: given[key] for key in DECISIONS if key in given}
    return kept | sources.resolve(stated) | service | decisions | {"ball": ball, "given": sorted(given)}


def _unused_keys(keys: Sequence[str], solver: str, packed: PackedSolver | None) -> list[str]:
    unused = sorted({key for key in keys if not is_used(key, solver, packed)})
    if packed:
        options = [key.removeprefix(f"{OPTIONS}.") for key in keys if kind_of(key) is Kind.FAMILY and key not in unused]
        packed.keywords.check(solver, dict.fromkeys(options))
    return unused


def _unused_key_warnings(cases: Sequence[Case], grid: TrialGrid, sources: Sources) -> list[str]:
    stated = {key: None for case in cases for key, values in case.axes.items() if list(values[:2]) != [None]}
    solvers = list(dict.fromkeys(setup["solver"] for setup in grid.setups))
    packed_solvers = [packed for setup in grid.setups if (packed := sources.packed_solver_of(setup))]
    known_options = {f"{OPTIONS}.{keyword}" for packed in packed_solvers for keyword in packed.keywords.named}
    warnings = []
    for key in stated:
        if solvers and not any(is_used(key, setup["solver"], sources.packed_solver_of(setup)) for setup in grid.setups):
            hint = suggest(key, known_options, 0.8)
            warnings.append(f"{key} has no effect: no solver of this run ({listing(solvers)}) uses it.{hint}")
    return warnings


def _check_trends(trends: Iterable[Any], setup: Mapping[str, Any], sources: Sources) -> None:
    network = sources.networks.get(setup.get("network", ""))
    for trend in trends:
        if not isinstance(trend, str) and (network is None or network.dates is None):
            raise undated(setup["instance"], trend)


def _demand_shape(setup: Mapping[str, Any], sources: Sources) -> tuple[int, ...]:
    if "network" in setup:
        return sources.networks[setup["network"]].demand.shape
    return setup["instance.scenarios"], setup["instance.customers"]
