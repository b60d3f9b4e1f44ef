"""From a request to a tuning: what it varies, on which problems, and the settings that its choice must beat."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from cjko.errors import Faults, gathering, raise_together
from cjko.settings.declarations import GENETIC_SOLVERS
from cjko_sweep.grid.blocks import TrialGrid
from cjko_sweep.grid.building import build_block, build_grid, is_used
from cjko_sweep.grid.problems import problems_of
from cjko_sweep.grid.sources import Sources
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import BALL, FACTORS, SPACE, in_order, is_method
from cjko_sweep.settings.request import Case, Request, compose, keys_set_in
from cjko_sweep.studies.job import Job
from cjko_sweep.studies.taguchi.design import Factors, rows_of
from cjko_sweep.studies.tuning.cases import at_levels, hold_out, one_for_each_problem

SEEDS = range(10)
ADAPTIVE_HOLDOUT = 0.25
FEWEST_TO_HOLD_OUT = 8
_NOT_SEARCHABLE = ("solver", "start")


@dataclass(frozen=True)
class TuningJob:
    """A tuning that is ready to run.

    Attributes:
        job: For Taguchi's design, it has a block for each row and problem. An adaptive search adds its own.
        factors: The levels of each key. It is empty if the search is adaptive.
        searched, held_out: A case for each problem, with the settings as the user left them.
    """

    job: Job
    factors: Factors
    searched: Sequence[Case]
    held_out: Sequence[Case]

    @property
    def is_adaptive(self) -> bool:
        return bool(self.job.run.tune.space)

    @property
    def keys(self) -> list[str]:
        return list(self.factors or self.job.run.tune.space)

    @property
    def problem_factors(self) -> list[str]:
        """The factors that change what is solved, and not just how."""
        by_radius = all(setup["ball"] == "radius" for setup in self.job.grid.setups)
        return [key for key in self.factors if not is_method(key) and not (key == "cjko.steps" and by_radius)]

    def at(self, cases: Iterable[Case], levels: Mapping[str, Any]) -> list[Case]:
        """The cases as the search runs them at these levels."""
        if self.is_adaptive:
            return at_levels(cases, levels)
        return _without_stall(at_levels(cases, levels))


def plan_tuning(
    overrides: Sequence[str], config: str | PathLike[str] | None, sources: Sources | None = None
) -> TuningJob:
    sources = sources or Sources()
    with gathering() as faults:
        request = compose(overrides, config, faults, sources.supplied)
        space = request.run.tune.space
        factors = {} if space else _factors(request)
        baseline = [_baseline(case, factors) for case in request.cases]
        _check_keys(request, factors, baseline, faults)
        rows = [] if space else rows_of(factors)
        problems = _problems(baseline, rows[0] if rows else {}, sources, faults)
        raise_together(faults)
        searched, held_out = hold_out(problems, _holdout_share(request, len(problems)))
        if space:
            grid = TrialGrid(build_grid(searched, sources, faults).blocks, will_vary=in_order(space))
        else:
            cases = [case for levels in rows for case in at_levels(searched, levels)]
            grid = build_grid(_without_stall(cases), sources, faults)
        _check_in_use(space or factors, grid, sources, faults)
        _check_defaults(searched[0], rows[0] if rows else {}, sources, faults)
        job = Job.of("tune", request, grid, sources, faults)
    return TuningJob(job, factors, searched, held_out)


def _without_stall(cases: Iterable[Case]) -> list[Case]:
    """The stall stop is off, so that a number of generations means what it says."""
    return [replace(case, axes={"ga.stall": [None], **case.axes}) for case in cases]


def _factors(request: Request) -> dict[str, Sequence[Any]]:
    """A factor's own key on the command line gives its levels, or with one value pins it."""
    factors = {}
    for key, levels in request.run.taguchi.factors.items():
        if key not in request.typed or key not in request.axes:
            factors[key] = levels
        elif len(request.axes[key]) > 1:
            factors[key] = request.axes[key]
    # The paper's six give way to the factors of a solver that is not genetic.
    solvers = factors.get("solver") or request.axes.get("solver", GENETIC_SOLVERS)
    own = _users_factors(factors)
    if own and not set(solvers) & set(GENETIC_SOLVERS):
        return own
    return factors


def _users_factors(factors: Factors) -> dict[str, Sequence[Any]]:
    defaults = groups.defaults()
    return {key: levels for key, levels in factors.items() if levels != defaults.get(f"{FACTORS}.{key}")}


def _baseline(case: Case, factors: Factors) -> Case:
    axes = {key: values for key, values in case.axes.items() if key not in factors or len(values) == 1}
    return replace(case, axes={"seed": SEEDS, **axes})


def _problems(baseline: Sequence[Case], levels: Mapping[str, Any], sources: Sources, faults: Faults) -> dict[str, Case]:
    """A case for each problem, by the digest that it has at these levels."""
    problems: dict[str, Case] = {}
    for case in one_for_each_problem(baseline):
        block = build_block(at_levels([case], levels)[0], sources, faults)
        if trial := next(iter(block), None):
            problems.setdefault(problems_of([trial])[0], case)
    return problems


def _holdout_share(request: Request, problems: int) -> float:
    tune = request.run.tune
    if tune.holdout is not None:
        return tune.holdout
    if tune.space and problems >= FEWEST_TO_HOLD_OUT:
        return ADAPTIVE_HOLDOUT
    return 0.0


def _check_keys(request: Request, factors: Factors, baseline: Sequence[Case], faults: Faults) -> None:
    space = request.run.tune.space
    if space and _users_factors(request.run.taguchi.factors):
        faults.append(f"{SPACE} makes the tuning adaptive, and {FACTORS} are for Taguchi's design. Give one of them.")
    for key in space:
        if not is_method(key) or key in _NOT_SEARCHABLE:
            faults.append(f"{SPACE}.{key}: only a setting of one solver can be searched. To vary {key}, sweep it.")
    if "seed" in factors:
        faults.append("seed cannot be a factor: its values are the replicates.")
    if factors.keys() >= set(BALL):
        faults.append("epsilon and radius cannot both be factors.")
    for key in filter(is_method, sorted(keys_set_in(baseline))):
        settings = [list(case.axes.get(key, ())[:2]) for case in baseline]
        if len(settings[0]) > 1 or any(values != settings[0] for values in settings):
            way = f"search it with {SPACE}" if space else f"make it a factor with {FACTORS}"
            faults.append(f"{key} has several values. Give one, or {way}.{key}=….")


def _check_in_use(keys: Collection[str], grid: TrialGrid, sources: Sources, faults: Faults) -> None:
    solvers = {setup["solver"]: sources.packed_solver_of(setup) for setup in grid.setups}
    if not solvers:
        return
    for key in keys:
        if not any(is_used(key, solver, packed) for solver, packed in solvers.items()):
            what = "ga.* settings" if key.startswith("ga.") else key
            faults.append(
                f"solver={next(iter(solvers))} has no {what} to tune. Give solver=ga or solver=paper, "
                f"or a factor that it uses, as in {FACTORS}.options.noise=0,0.1,0.2 for a solver of your own."
            )


def _check_defaults(case: Case, levels: Mapping[str, Any], sources: Sources, faults: Faults) -> None:
    """A solver that cannot run without the tuned keys would otherwise fail only after the whole search."""
    of_the_problem = {key: level for key, level in levels.items() if not is_method(key)}
    build_block(at_levels([case], of_the_problem)[0], sources, faults)
