"""What the user is told about their data before anything is solved."""

from cjko.errors import count, listing
from cjko.model.ball import Ball
from cjko.model.diagnostics import describe, radius_warning, spread
from cjko.model.generator import DEMAND_SPREAD
from cjko_sweep.grid.blocks import TrialGrid
from cjko_sweep.grid.sources import Sources, instance_of
from cjko_sweep.grid.trial import Trial
from cjko_sweep.notices import log

_MOST_LINES = 40
_MOST_DESCRIBED = 6  # Networks. A folder of benchmarks would fill the screen.


def describe_data(grid: TrialGrid, sources: Sources, judge_radii: bool = True, has_trend: bool = False) -> None:
    """`has_trend` says that there is one although no setting names it, as when a saved plan brings its own."""
    lines: dict[str, None] = {}
    warnings = dict.fromkeys(sources.warnings)
    names = list(dict.fromkeys(setup["instance"] for setup in grid.setups if setup.get("network")))
    for block in grid.blocks:
        for setup in block.setups[:_MOST_LINES]:
            network = sources.networks.get(setup.get("network", ""))
            if network and setup.get("fold") is None and setup["instance"] in names[:_MOST_DESCRIBED]:
                lines |= dict.fromkeys(describe(instance_of(Trial(setup, {}), network)))
            if setup.get("test_demand"):
                labels = sources.test_labels[setup["test"]]
                lines[f"Test demand: {len(labels):,} scenarios, from {labels[0]} to {labels[-1]}."] = None
            if not judge_radii:
                continue
            sizes = block.axes.get(setup["ball"]) or [setup[setup["ball"]]]
            for size in {min(filter(None, sizes), default=0), max(sizes)}:
                radius = Ball.sized(setup["ball"], size, setup["cjko.steps"]).radius
                warnings[radius_warning(spread(network.demand) if network else DEMAND_SPREAD, radius) or ""] = None
    if more := names[_MOST_DESCRIBED:]:
        lines[f"And {count(len(more), 'more network')}: {listing(more)}."] = None
    stated = {key for setup in grid.setups for key in setup["given"]} | {key for b in grid.blocks for key in b.axes}
    if "horizon" in stated and "trend" not in stated and not has_trend:
        warnings["horizon has no effect without a trend. Give trend=auto, or a yearly rate."] = None
    for line in list(lines)[:_MOST_LINES]:
        log.info(line)
    for warning in filter(None, warnings):
        log.warning(warning)
