"""The figures of `cjko tune` and `cjko calibrate`."""

from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.ticker import NullFormatter

from cjko.wording import money, percent
from cjko_sweep.grid.trial import shown
from cjko_sweep.report.canvas import COLOURS, NUMBERS, TARGET, Chart, as_percent, legend, panels, series, short
from cjko_sweep.report.tips import add_tip
from cjko_sweep.studies.taguchi.analysis import level_rpds, predicted_levels
from cjko_sweep.studies.taguchi.tables import effect_in_words
from cjko_sweep.studies.tuning.advice import settings_line

_MOST_TICKS = 5
_RING: dict[str, Any] = {"markersize": 12, "markerfacecolor": "none", "color": COLOURS[5]}


def tuning_charts(found: Mapping[str, Any]) -> Iterator[Chart]:
    if found["main_effects"]:
        yield _main_effects_chart(found)
        yield _cost_and_time_chart(found)


def _main_effects_chart(found: Mapping[str, Any]) -> Chart:
    figure, axes = panels(list(found["factors"]), height=2.1, across=3, sharey=True)
    marks = {}
    for panel, (key, levels) in zip(axes, found["factors"].items(), strict=True):
        effects = found["main_effects"][key]
        best = levels.index(predicted_levels(found)[key])
        term = found["anova"][key]
        real = term["significant"] or term.get("same_on_every_seed")
        look: dict[str, Any] = {"color": COLOURS[0]} if real else {"color": COLOURS[6], "linestyle": ":"}
        (marks[f"effect: {effect_in_words(term)}"],) = panel.plot(effects, marker="o", **look)
        (marks["best level"],) = panel.plot(best, effects[best], "*", color=COLOURS[5], markersize=12)
        for number, effect in enumerate(effects):
            add_tip(panel, number, effect, f"{key}={shown(levels[number])}\nmean S/N: {effect:.2f} dB")
        panel.set_xticks(range(len(levels)), map(shown, levels), fontsize=8)
        panel.margins(0.2, 0.15)
    for panel in axes[::3]:
        panel.set_ylabel("mean S/N (dB)")
    legend(figure, marks)
    caption = "Each level's mean signal-to-noise ratio. Higher is better."
    return Chart("main_effects", "S/N main effects", caption, figure)


def _cost_and_time_chart(found: Mapping[str, Any]) -> Chart:
    """Both axes start at zero and are shared, so that a small gain looks small beside its price in time."""
    figure, axes = panels(list(found["factors"]), height=2.1, across=3, sharex=True, sharey=True)
    marks = {}
    rpds = level_rpds(found)
    for panel, (key, levels) in zip(axes, found["factors"].items(), strict=True):
        times = found["level_seconds"][key]
        best = levels.index(predicted_levels(found)[key])
        for number, point in enumerate(zip(times, rpds[key], strict=True)):
            panel.plot(*point, **series(number), linestyle="", label=short(shown(levels[number]), 14))
            took, above = point
            add_tip(panel, took, above, f"{key}={shown(levels[number])}\n{above:.2%} above the best, in {took:.2f} s")
        (marks["best level"],) = panel.plot(times[best], rpds[key][best], "o", **_RING)
        panel.legend(loc="lower left", frameon=True, fontsize=7, markerscale=0.7, handletextpad=0.1, labelspacing=0.2)
        panel.set_xlabel("seconds a solve")
        panel.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes[0].set_xlim(0, 1.15 * max(map(max, found["level_seconds"].values())) or 1)
    axes[0].set_ylim(0, 1.15 * max(map(max, rpds.values())) or 1e-4)
    for panel in axes[::3]:
        panel.set_ylabel("cost above the best")
    legend(figure, marks)
    caption = (
        "Each level's mean cost above the best plan found, against its mean time. Lower and further left is better."
    )
    return Chart("cost_and_time", "Cost against time", caption, figure)


def race_chart(found: Mapping[str, Any]) -> Iterator[Chart]:
    """A panel for each key, those that mattered most first."""
    settings = [each for each in found["settings"] if each["above_best"] is not None]
    if not settings:
        return
    keys = list(found["importance"] or found["space"])
    figure, axes = panels(keys, height=2.3, across=3, sharey=True)
    looks: dict[str, dict[str, Any]] = {
        "stopped early": {"color": COLOURS[6], "marker": "x"},
        "went through": {"color": COLOURS[0], "marker": "o"},
        "best": {"color": COLOURS[5], "marker": "*", "markersize": 12, "zorder": 3},
    }
    marks = {}
    for panel, key in zip(axes, keys, strict=True):
        domain = found["space"][key]
        for setting in settings:
            value = setting["levels"][key]
            place = value if isinstance(domain, dict) else list(map(repr, domain)).index(repr(value))
            state = setting["state"] if setting["state"] in looks else "stopped early"
            (marks[state],) = panel.plot(place, setting["above_best"], linestyle="", **looks[state])
            tip = f"{settings_line(setting['levels'])}\n{setting['above_best']:+.3%} in {setting['runs']} runs"
            add_tip(panel, place, setting["above_best"], tip)
        if not isinstance(domain, dict):
            places = range(0, len(domain), len(domain) // _MOST_TICKS + 1)
            panel.set_xticks(places, [short(shown(domain[place]), 10) for place in places], fontsize=8)
            panel.margins(x=0.2)
        elif domain["log"]:
            panel.set_xscale("log")
            panel.xaxis.set(major_formatter=NUMBERS, minor_formatter=NullFormatter())
        panel.yaxis.set_major_formatter(lambda share, _: f"{100 * share:z.3g}%")
    for panel in axes[::3]:
        panel.set_ylabel("cost beside the best")
    legend(figure, marks)
    caption = "Each setting that was tried, by the value of each key. Lower is better."
    yield Chart("settings_tried", "What the search tried", caption, figure)


def calibration_chart(found: Mapping[str, Any]) -> Iterator[Chart]:
    curve = [point for point in found["curve"] if None not in (point["lower_bound"], point["objective"])]
    if not curve:
        return
    figure, (left, right) = panels(["Reliability on held-out history", "Worst-case cost on the whole history"])
    radii = [point["radius"] for point in curve]
    marks = dict[str, Any]()
    (marks["met"],) = left.plot(radii, [point["held_out_reliability"] for point in curve], "o-", color=COLOURS[0])
    (marks["at least"],) = left.plot(radii, [point["lower_bound"] for point in curve], ".:", color=COLOURS[0])
    marks["target"] = left.axhline(found["target"], **TARGET)
    right.plot(radii, [point["objective"] for point in curve], "o-", color=COLOURS[0])
    as_percent(left.yaxis)
    for point in curve:
        met = point["held_out_reliability"]
        cost = point["objective"]
        tip = f"radius={shown(point['radius'])}\nmet: {percent(met)}\ncost: {money(cost)}\ntrial {point['trial']}"
        add_tip(left, point["radius"], met, tip)
        add_tip(right, point["radius"], cost, tip)
    for panel in (left, right):
        panel.set_xlabel("radius")
        panel.locator_params(axis="x", nbins=4)
        panel.xaxis.set_major_formatter(NUMBERS)
        if found["radius"] is not None:
            marks["chosen"] = panel.axvline(found["radius"], color=COLOURS[2], linewidth=1.5)
    legend(figure, marks)
    caption = "What each radius met in the tests, and what its plan costs."
    yield Chart("calibration", "Choosing the radius", caption, figure)
