"""A saved view of a sweep's runs, so that a link to MLflow's UI opens on what matters.

The UI keeps such views in the experiment's tags, which is how its own Share button works.
"""

import json
from collections.abc import Sequence
from typing import Any

from mlflow import MlflowClient

from cjko_sweep.supported import series_of
from cjko_sweep.tracking.ledger import BEST_KNOWN_GAP

_TAG = "mlflow.sharedViewState."
_RELIABILITIES = ("worst_case_reliability", "test_reliability")
_WIDTHS = {"Dataset": 240, "Source": 125, "Version": 80}
_PIXELS_PER_LETTER = 7
_PADDING = 30
_NARROWEST = 100
_SOLVER_WIDTH = 150
_MOST_SWEPT = 8
_RUNS_TAB_SINCE = (
    3,
    6,
)  # An older UI opens a view only on the experiment's own page, and a later one only on this tab.
# The UI's own defaults. That of an older server takes a view for its whole state, and crashes without them.
_UNCHANGED: dict[str, Any] = {
    "runsExpanded": {},
    "runsPinned": [],
    "runsHidden": [],
    "runsVisibilityMap": {},
    "groupBy": None,
    "groupsExpanded": {},
    "startTime": "ALL",
    "lifecycleFilter": "Active",
    "datasetsFilter": [],
    "modelVersionFilter": "All Runs",
}


def save_view(
    client: MlflowClient, experiment_id: str, sweep: str, ball: str, swept: Sequence[str], best_known: bool = False
) -> None:
    """`ball` is whichever of epsilon and radius the user thinks in. `best_known` adds the gap to published values."""
    view = _view(sweep, ball, swept, best_known)
    client.set_experiment_tag(experiment_id, _TAG + sweep, json.dumps(view, separators=(",", ":")))


def view_path(experiment_id: str, sweep: str, server_version: str = "") -> str:
    """What follows the server's address in the link. Without a version, it is for the latest."""
    tab = "/runs"
    if server_version and series_of(server_version) < _RUNS_TAB_SINCE:
        tab = ""
    return f"/#/experiments/{experiment_id}{tab}?workflowType=machine_learning&viewStateShareKey={sweep}"


def latest_view(client: MlflowClient, sweep: str | None, name: str | None) -> str:
    """The path to the sweep that stored a run last, among those with this id and experiment. Empty if there is none."""
    experiments = {each.experiment_id: each for each in client.search_experiments() if name in (None, each.name)}
    condition = f"tags.sweep LIKE '{sweep or '%'}'"
    runs = experiments and client.search_runs(list(experiments), condition, max_results=1, order_by=["end_time DESC"])
    if not runs:
        return ""
    experiment = experiments[runs[0].info.experiment_id]
    sweep = str(runs[0].data.tags["sweep"])
    if _TAG + sweep not in experiment.tags:  # The first release saved none.
        save_view(client, experiment.experiment_id, sweep, "epsilon", [])
    return view_path(experiment.experiment_id, sweep)


def _view(sweep: str, ball: str, swept: Sequence[str], best_known: bool) -> dict[str, Any]:
    names = [*dict.fromkeys(["epsilon", ball]), "objective", "gap"]
    if best_known:
        names.append(BEST_KNOWN_GAP)
    metrics = {f"metrics.`{name}`": name for name in (*names, *_RELIABILITIES)}
    solver = {"params.`solver`": _SOLVER_WIDTH} if "solver" in swept else {}
    others = [key for key in swept if key not in ("epsilon", "radius", "instance", "solver")][:_MOST_SWEPT]
    params = {f"params.`{key}`": key for key in others}
    about = [f"attributes.`{name}`" for name in ("Dataset", "Source", "Version")]
    widths = {
        column: max(_PIXELS_PER_LETTER * len(name) + _PADDING, _NARROWEST)
        for column, name in (metrics | params).items()
    }
    return _UNCHANGED | {
        "searchFilter": f"tags.sweep = '{sweep}'",
        "orderByKey": f"metrics.`{ball}`",
        "orderByAsc": True,
        "selectedColumns": [*solver, *metrics, *params, *about],
        "columnOrder": [*solver, *metrics, *about, *params],
        "columnWidths": solver | widths | {f"attributes.`{name}`": width for name, width in _WIDTHS.items()},
        "runsHiddenMode": "SHOW_ALL",
        "compareRunSections": [{"uuid": "sweep", "name": "The sweep", "display": True, "isReordered": False}],
        "compareRunCharts": [_scatter(ball, "objective"), _scatter("test_reliability", "objective")],
    }


def _scatter(x: str, y: str) -> dict[str, Any]:
    return {
        "uuid": f"{y}-against-{x}",
        "type": "SCATTER",
        "metricSectionId": "sweep",
        "xaxis": {"key": x, "type": "METRIC"},
        "yaxis": {"key": y, "type": "METRIC"},
        "runsCountToCompare": 100,
        "deleted": False,
        "isGenerated": False,
    }
