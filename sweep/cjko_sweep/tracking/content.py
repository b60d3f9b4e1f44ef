"""What a stored trial, or a sweep's report, looks like as an MLflow run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cjko_sweep.store.folder import Store

SUMMARY = "summary"
_RUN_STATUS = {"ok": "FINISHED", "no_plan": "FINISHED", "failed": "FAILED", "timeout": "KILLED"}


class Point(NamedTuple):
    key: str
    value: float
    timestamp: int
    step: int


@dataclass(frozen=True)
class Content:
    """Times are in milliseconds. Attributes: `trial`, its id or SUMMARY; `points`, each metric's in order of step."""

    trial: str
    name: str
    status: str
    started: int
    finished: int
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    points: list[Point] = field(default_factory=list)


def finished_at(store: Store, trial: str) -> int | None:
    """When it was stored, which tells a new result from an old one. None if nothing is."""
    if trial != SUMMARY:
        return int(record["finished"]) if (record := store.record(trial)) else None
    report = store.folder / "report.html"
    return report.stat().st_mtime_ns // 1_000_000 if report.is_file() else None


def content_of(store: Store, trial: str, swept: Sequence[str]) -> Content | None:
    if trial == SUMMARY:
        time = finished_at(store, trial)
        return None if time is None else Content(trial, SUMMARY, "FINISHED", time, time)
    if (record := store.record(trial)) is None:
        return None
    settings, time, curve = record["settings"], record["finished"], store.history(trial)
    columns = {key: settings.get(key) for key in ("epsilon", "radius", "seed", *swept)}
    numbers = {key: value for key, value in columns.items() if type(value) in (int, float)} | record["metrics"]
    points = [Point(key, float(value), time, 0) for key, value in numbers.items()]
    # The UI may plot against time, so each step gets a millisecond of its own.
    points += [Point("convergence", cost, time + 1 - len(curve) + step, step) for step, cost in enumerate(curve)]
    return Content(
        trial,
        name=record["name"][:250],
        status=_RUN_STATUS[record["status"]],
        started=time - round(1000 * record["metrics"].get("solve_seconds", 0)),
        finished=time,
        params={key: str(value) for key, value in settings.items()},
        tags={"trial": trial, "code": store.code(trial, record)}
        | {key: record[key][:5000] for key in ("status", "error") if record[key]},
        points=points,
    )
