"""What the user is told about their data before anything is solved."""

from cjko.model.ball import Ball
from cjko.model.diagnostics import describe, radius_warning, spread
from cjko.model.generator import DEMAND_SPREAD
from cjko_sweep.cli.terminal import note, warn
from cjko_sweep.grid.blocks import Grid
from cjko_sweep.grid.sources import Sources, instance_of
from cjko_sweep.grid.trial import Trial

_MOST_LINES = 40


def brief(grid: Grid, sources: Sources, judge_radii: bool = True) -> None:
    lines: dict[str, None] = {}
    warnings = dict.fromkeys(sources.warnings)
    for block in grid.blocks:
        for case in block.cases[:_MOST_LINES]:
            network = sources.networks.get(case.get("network", ""))
            if network and case.get("fold") is None:
                lines |= dict.fromkeys(describe(instance_of(Trial(case, {}), network)))
            if case.get("test_demand"):
                labels = sources.test_labels[case["test"]]
                lines[f"Test demand: {len(labels):,} scenarios, from {labels[0]} to {labels[-1]}."] = None
            sizes = block.axes.get(case["ball"]) or [case[case["ball"]]]
            for size in {min(filter(None, sizes), default=0), max(sizes)} if judge_radii else ():
                radius = Ball.sized(case["ball"], size, case["cjko.steps"]).radius
                warnings[radius_warning(spread(network.demand) if network else DEMAND_SPREAD, radius) or ""] = None
    for line in list(lines)[:_MOST_LINES]:
        note(line)
    for warning in filter(None, warnings):
        warn(warning)
