"""From a request to a tuning: its factors, the settings that the best levels must beat, and the grid of its rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from cjko.errors import Faults, gathering
from cjko.settings import GENETIC_SOLVERS
from cjko_sweep.grid.blocks import Grid
from cjko_sweep.grid.building import build_grid, is_used
from cjko_sweep.grid.sources import Sources
from cjko_sweep.settings import groups
from cjko_sweep.settings.keys import BALL, FACTORS, is_method
from cjko_sweep.settings.request import Case, Request, compose, keys_set_in
from cjko_sweep.studies.job import Job
from cjko_sweep.studies.taguchi.design import Factors, rows_of

SEEDS = range(10)


@dataclass(frozen=True)
class Tuning:
    """Attributes: `job`, with a block for each row and case; `baseline`, the cases as the user set them."""

    job: Job
    factors: Factors
    baseline: Sequence[Case]

    @property
    def problem_factors(self) -> list[str]:
        """The factors that change what is solved, and not just how."""
        by_radius = all(setup["ball"] == "radius" for setup in self.job.grid.setups)
        return [key for key in self.factors if not is_method(key) and not (key == "cjko.steps" and by_radius)]


def plan_tuning(overrides: Sequence[str], config: str | PathLike[str] | None, sources: Sources | None = None) -> Tuning:
    sources = sources or Sources()
    with gathering() as faults:
        request = compose(overrides, config, faults, sources.supplied)
        factors = _factors(request)
        baseline = [_baseline(case, factors) for case in request.cases]
        _check(factors, baseline, faults)
        rows = [case for levels in rows_of(factors) for case in tuned(baseline, levels)]
        grid = build_grid(rows, sources, faults)
        _check_in_use(factors, grid, sources, faults)
        job = Job.of("tune", request, grid, sources, faults)
    return Tuning(job, factors, baseline)


def tuned(cases: Iterable[Case], levels: Mapping[str, Any]) -> list[Case]:
    """The cases at these levels. The stall stop is off, so that a number of generations means what it says."""
    return at_levels((replace(case, axes={"ga.stall": [None], **case.axes}) for case in cases), levels)


def at_levels(cases: Iterable[Case], levels: Mapping[str, Any]) -> list[Case]:
    replaced = BALL if levels.keys() & set(BALL) else ()
    fixed = {key: [level] for key, level in levels.items()}
    return [replace(case, axes={k: v for k, v in case.axes.items() if k not in replaced} | fixed) for case in cases]


def _factors(request: Request) -> dict[str, Sequence[Any]]:
    """A factor's own key on the command line gives its levels, or with one value pins it."""
    factors = {}
    for key, levels in request.run.taguchi.factors.items():
        if key not in request.typed or key not in request.axes:
            factors[key] = levels
        elif len(request.axes[key]) > 1:
            factors[key] = request.axes[key]
    # The paper's six give way to the factors of a solver that is not genetic.
    defaults, solvers = groups.defaults(), factors.get("solver") or request.axes.get("solver", GENETIC_SOLVERS)
    own = {key: levels for key, levels in factors.items() if levels != defaults.get(f"{FACTORS}.{key}")}
    return own if own and not set(solvers) & set(GENETIC_SOLVERS) else factors


def _baseline(case: Case, factors: Factors) -> Case:
    axes = {key: values for key, values in case.axes.items() if key not in factors or len(values) == 1}
    return replace(case, axes={"seed": SEEDS, **axes})


def _check(factors: Factors, baseline: Sequence[Case], faults: Faults) -> None:
    if "seed" in factors:
        faults.append("seed cannot be a factor: its values are the replicates.")
    if factors.keys() >= set(BALL):
        faults.append("epsilon and radius cannot both be factors.")
    for key in filter(is_method, sorted(keys_set_in(baseline))):
        settings = [list(case.axes.get(key, ())[:2]) for case in baseline]
        if len(settings[0]) > 1 or any(values != settings[0] for values in settings):
            faults.append(f"{key} has several values. Give one, or make it a factor with {FACTORS}.{key}=….")


def _check_in_use(factors: Factors, grid: Grid, sources: Sources, faults: Faults) -> None:
    solvers = {setup["solver"]: sources.parcel_of(setup) for setup in grid.setups}
    for key in factors if solvers else ():
        if not any(is_used(key, solver, parcel) for solver, parcel in solvers.items()):
            what = "ga.* settings" if key.startswith("ga.") else key
            faults.append(
                f"solver={next(iter(solvers))} has no {what} to tune. Give solver=ga or solver=paper, "
                f"or a factor that it uses, as in {FACTORS}.options.noise=0,0.1,0.2 for a solver of your own."
            )
