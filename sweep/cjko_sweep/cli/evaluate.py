"""`cjko evaluate`: judge a saved or edited plan."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cjko import Instance, Plan, certify
from cjko.drift.choice import choose_trend
from cjko.drift.promise import trend_lines
from cjko.drift.trend import adapted, carried
from cjko.errors import amount, count, gathering, raise_together
from cjko.files.plan_json import read_saved_plan
from cjko.model.generator import fresh_demand
from cjko.model.instance import Floats
from cjko.model.plan import used_slots
from cjko.model.replay import replay, shortfalls
from cjko.settings.declarations import DECISIONS
from cjko.wording import certificate_lines, penalty_lines, replay_lines
from cjko_sweep.cli.terminal import say, table, warn
from cjko_sweep.grid.building import single_trial
from cjko_sweep.grid.sources import Sources, instance_of
from cjko_sweep.grid.trial import shown
from cjko_sweep.settings.keys import BALL
from cjko_sweep.settings.request import compose
from cjko_sweep.studies.data_notes import describe_data


def run(arguments: Namespace) -> int:
    with gathering() as faults:
        request = compose(arguments.overrides, arguments.config, faults)
        sources = Sources()
        if not request.run.plan:
            faults.append("Name the plan, as in: cjko evaluate plan=my_plan/plan.json data=my_network")
        grid = single_trial(request, sources, faults, "evaluate")
        raise_together(faults)
        (trial,) = grid
        network, test, *_ = sources.inputs(trial)
        plan, own, trend = read_saved_plan(Path(request.run.plan or "").expanduser(), instance_of(trial, network))
        given = {key: values for key, values in request.axes.items() if values[0] is not None}
        given |= {key: request.axes.get(key, [None]) for key in DECISIONS if key in request.typed}  # null lifts one.
        if given.keys() & set(BALL):
            own.pop("radius", None)
        elif "radius" not in own:
            warn(f"The plan states no radius, so it is judged at the default, {amount(trial['radius'])}.")
        for key, value in own.items():
            if key in given and key not in request.typed and (stated := given[key][0]) != value:
                warn(f"The plan was made for {key}={shown(value)}, and is judged by the config's {shown(stated)}.")
        axes = {key: [value] for key, value in own.items()} | given
        (trial,) = grid = single_trial(request.with_axes(axes), sources, faults, "evaluate")
    describe_data(grid, sources, has_trend=trend is not None)
    history = instance_of(trial, network)
    if trend is None or "trend" in request.typed:
        trend = choose_trend(history, trial["trend"], trial["horizon"])
    elif "horizon" in request.typed:
        trend = adapted(trend, history, trial["horizon"])
    instance = carried(history, trend)
    certificate = certify(instance, plan, trial["radius"])
    say(*certificate_lines(instance, certificate), *trend_lines(history, trend))
    for line in penalty_lines(instance, plan, certificate):
        say(line)
    if broken := certificate.violations:
        say("", f"It breaks {count(len(broken), 'constraint')}:", *(f"  - {violation}" for violation in broken), "")
    if (demand := fresh_demand(instance) if test is None else test) is not None:
        say(*replay_lines(instance, replay(instance, plan, demand)))
    if test is not None:
        say(*_shortage_lines(instance, plan, test, sources.test_labels[trial["test"]]))
    return 0 if certificate.certified else 1


def _shortage_lines(instance: Instance, plan: Plan, demand: Floats, labels: Sequence[str]) -> list[str]:
    slots = used_slots(instance, plan)
    staged = instance.periods > 1
    lacking = shortfalls(slots, demand)
    if not lacking.any():
        return ["No site fell short."]
    header = ["scenario", "site", "stock", "short by"]
    if staged:
        header.insert(2, "period")

    def row(n: int, k: int) -> list[str]:
        cells = [labels[n], instance.sites[slots.site[k]]]
        if staged:
            cells.append(str(slots.period[k] + 1))
        return [*cells, amount(slots.stock[k]), amount(lacking[n, k])]

    rows = (row(n, k) for n, k in np.argwhere(lacking))
    return ["", f"It fell short in {count(int(lacking.any(axis=1).sum()), 'scenario')}:", table(header, rows, (0, 1))]
