"""What a stored trial, or a sweep's report, looks like as an MLflow run."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from cjko_sweep.grid.trial import digest_of
from cjko_sweep.store.folder import Store

SUMMARY = "summary"
_RUN_STATUS = {"ok": "FINISHED", "no_plan": "FINISHED", "failed": "FAILED", "timeout": "KILLED"}
_LONGEST_NAME = 250
_LONGEST_TEXT = 5000
_MOST_DATASETS = 20


class MetricPoint(NamedTuple):
    """One value of a metric, with its time and its step."""

    key: str
    value: float
    timestamp: int
    step: int


class RunDataset(NamedTuple):
    """A dataset of an MLflow run.

    Attributes:
        source: As JSON.
        context: "network" or "test".
    """

    name: str
    digest: str
    source_type: str
    source: str
    context: str


@dataclass(frozen=True)
class RunContent:
    """All that one MLflow run holds, apart from its files. Times are in milliseconds.

    Attributes:
        trial: Its id, or SUMMARY.
        points: Each metric's, in order of step.
    """

    trial: str
    name: str
    status: str
    started: int
    finished: int
    tags: dict[str, str]
    datasets: list[RunDataset]
    params: dict[str, str] = field(default_factory=dict)
    points: list[MetricPoint] = field(default_factory=list)


def finished_at(store: Store, trial: str) -> int | None:
    """When it was stored, which tells a new result from an old one. None if nothing is."""
    if trial != SUMMARY:
        if record := store.record(trial):
            return int(record["finished"])
        return None
    report = store.folder / "report.html"
    if report.is_file():
        return report.stat().st_mtime_ns // 1_000_000
    return None


def content_of(store: Store, trial: str, swept: Sequence[str]) -> RunContent | None:
    if trial == SUMMARY:
        return _summary(store)
    if (record := store.record(trial)) is None:
        return None
    settings = record["settings"]
    time = record["finished"]
    curve = store.history(trial)
    columns = {key: settings.get(key) for key in ("epsilon", "radius", "seed", *swept)}
    numbers = {key: value for key, value in columns.items() if type(value) in (int, float)} | record["metrics"]
    points = [MetricPoint(key, float(value), time, 0) for key, value in numbers.items()]
    # The UI may plot against time, so each step gets a millisecond of its own.
    points += [MetricPoint("convergence", cost, time + 1 - len(curve) + step, step) for step, cost in enumerate(curve)]
    outcome = {key: record[key][:_LONGEST_TEXT] for key in ("status", "error") if record[key]}
    origin = record.get("origin") or {"version": store.versions(trial).get("cjko", "")}
    return RunContent(
        trial,
        name=record["name"][:_LONGEST_NAME],
        status=_RUN_STATUS[record["status"]],
        started=time - round(1000 * record["metrics"].get("solve_seconds", 0)),
        finished=time,
        tags={"trial": trial, "code": store.code(trial, record), **outcome, **_source_tags(origin)},
        datasets=list(_datasets(settings)),
        params={key: str(value)[:_LONGEST_TEXT] for key, value in settings.items()},
        points=points,
    )


def _summary(store: Store) -> RunContent | None:
    if (time := finished_at(store, SUMMARY)) is None:
        return None
    grid = store.read("grid.json") or {}
    answer = (store.read("report.json") or {}).get("answer", ())
    setups = [setup for block in grid.get("blocks", ()) for setup in block["cases"] if not setup.get("fold")]
    datasets = {data[:2]: data for setup in setups for data in _datasets(setup)}
    tags = _source_tags(grid.get("origin", {}))
    if answer:
        tags["mlflow.note.content"] = "\n\n".join(map(_as_markdown, answer))[:_LONGEST_TEXT]
    return RunContent(SUMMARY, SUMMARY, "FINISHED", time, time, tags, list(datasets.values())[:_MOST_DATASETS])


def _source_tags(origin: Mapping[str, str]) -> dict[str, str]:
    """The UI shows a source only from its last slash on, so the arguments get a tag of their own."""
    command = origin.get("command", "cjko")
    return {
        "mlflow.source.type": "LOCAL",
        "mlflow.source.name": " ".join(command.split()[:2]),
        "mlflow.source.git.commit": origin.get("version", ""),  # It is what fills the column Version.
        "command": command[:_LONGEST_TEXT],
    }


def _datasets(settings: Mapping[str, Any]) -> Iterator[RunDataset]:
    generator = {key: value for key, value in settings.items() if key.startswith("instance.") and value is not None}
    digest = settings.get("network") or digest_of(generator)
    yield _data(settings["instance"], digest, settings.get("data"), "network")
    if path := settings.get("test_demand"):
        yield _data(Path(path).name, settings["test"], path, "test")


def _data(name: str, digest: str, path: str | None, context: str) -> RunDataset:
    if path and Path(path).is_absolute():
        return RunDataset(name[:_LONGEST_NAME], digest, "local", json.dumps({"uri": path}), context)
    return RunDataset(
        name[:_LONGEST_NAME], digest, "code", json.dumps({"tags": {}}), context
    )  # Generated, or from memory.


def _as_markdown(text: str) -> str:
    """So that a user's names stay text in the description."""
    return re.sub(r"[\\`*\[\]<>&#|~!]|(?<!\w)_|_(?!\w)|__", lambda found: _entities(found[0]), text)


def _entities(text: str) -> str:
    return "".join(f"&#{ord(letter)};" for letter in text)
