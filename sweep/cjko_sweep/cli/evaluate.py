"""`cjko evaluate`: judge a saved or edited plan."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from cjko import Instance, Plan, certify
from cjko.drift.choice import choose_trend
from cjko.drift.promise import trend_lines
from cjko.drift.trend import adapted, carried
from cjko.drift.verdict import LaterDemand, later_demand, verdict_lines
from cjko.errors import amount, count, gathering, raise_together
from cjko.files.plan_json import read_saved_plan
from cjko.model.generator import fresh_demand
from cjko.model.plan import guarded_slots
from cjko.model.replay import replay, shortfalls
from cjko.model.usage import slot_names
from cjko.settings.declarations import DECISIONS
from cjko.wording import certificate_lines, distance_lines, penalty_lines, replay_lines, space_lines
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
    if test is not None:
        later = later_demand(history, test, sources.test_labels[trial["test"]])
        say(*verdict_lines(history, trend, plan, later, len(test)), *_shortage_lines(instance, plan, later), "")
    say(*certificate_lines(instance, certificate), *trend_lines(history, trend))
    for line in penalty_lines(instance, plan, certificate) + distance_lines(instance, plan):
        say(line)
    if broken := certificate.violations:
        say("", f"It breaks {count(len(broken), 'constraint')}:", *(f"  - {violation}" for violation in broken), "")
    if test is not None:
        figures, *_ = replay_lines(instance, replay(instance, plan, test))  # The verdict has given the advice.
        say(figures)
    elif (demand := fresh_demand(instance)) is not None:
        say(*replay_lines(instance, replay(instance, plan, demand)))
    return 0 if certificate.certified else 1


def _shortage_lines(instance: Instance, plan: Plan, later: LaterDemand) -> list[str]:
    """A row for each site, product or supplier that fell short, the most often first. Its worst period counts."""
    if not later.labels:
        return []
    slots = guarded_slots(instance, plan)
    lacking = shortfalls(slots, later.values)
    if not lacking.any():
        return ["No site or supplier fell short." if instance.suppliers else "No site fell short."]
    header = ["site", f"{later.noun}s short", "first", "last", "mean shortfall", "largest", "stock"]
    if instance.suppliers:
        header = ["site or supplier", *header[1:-1], "stock or capacity"]
    if instance.periods > 1:
        header.append("worst period")
    names = np.array(slot_names(instance, slots), dtype=object)
    times_short = {}
    for name in names[lacking.any(axis=0)]:
        times_short[name] = lacking[:, names == name].any(axis=1).sum()
    rows = []
    for name in sorted(times_short, key=lambda name: -times_short[name]):
        own = np.flatnonzero(names == name)
        units = lacking[:, own].max(axis=1)
        short = np.flatnonzero(units)
        worst = own[lacking[:, own].max(axis=0).argmax()]
        row = [name, f"{len(short):,}", later.labels[short[0]], later.labels[short[-1]]]
        row += [amount(units[short].mean()), amount(units.max()), amount(slots.stock[worst])]
        if instance.periods > 1:
            row.append(str(slots.period[worst] + 1))
        rows.append(row)
    return ["", table(header, rows, (0, 2, 3)), *space_lines(instance)]
