"""One sweep's experiment in MLflow, with exactly one run for each stored trial."""

import base64
import hashlib
import itertools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Experiment, Metric, Param, Run, RunTag, ViewType
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from cjko.errors import Error
from cjko_sweep.redaction import redact
from cjko_sweep.store import Store
from cjko_sweep.tracking.ledger import Entry, Ledger
from cjko_sweep.tracking.sqlite import ARTIFACTS
from cjko_sweep.tracking.uri import for_mlflow, is_server, sqlite_file

SUMMARY = "summary"
_SUMMARY_FILES = ("report.html", "results.parquet", "taguchi.json", "best.yaml", "calibration.json", "plan.json")
_RUN_STATUS = {"ok": "FINISHED", "no_plan": "FINISHED", "failed": "FAILED", "timeout": "KILLED"}
_BATCH = 800  # MLflow takes 1,000 values in one call, params and tags included.


class SweepExperiment:
    def __init__(self, store: Store, uri: str, name: str | None, swept: Sequence[str]) -> None:
        self._store, self._uri, self._swept = store, for_mlflow(uri), swept
        self._client = MlflowClient(self._uri)
        self._sweep = (store.read("sweep.json") or {})["id"]
        artifacts = (database.parent if (database := sqlite_file(uri)) else store.folder.absolute()) / ARTIFACTS
        experiment = self._find_or_create(name, None if is_server(uri) else (artifacts / self._sweep).as_uri())
        self.name, self._id = experiment.name, experiment.experiment_id
        key = hashlib.sha256(f"{redact(uri)} {self._id} {experiment.creation_time}".encode()).hexdigest()[:12]
        self.ledger = Ledger(store.folder / "tracking" / f"{key}.jsonl")

    def ledger_agrees(self) -> bool:
        """Whether MLflow has as many runs as the ledger. It cannot count, so ask for the page that should be last."""
        offset = max(len(self.ledger) - 1, 0)
        token = base64.b64encode(json.dumps({"offset": offset}).encode()).decode() if offset else None
        return len(self._search(ViewType.ACTIVE_ONLY, 2, token)) == len(self.ledger) - offset

    def rebuild_ledger(self) -> None:
        """Keep the best run of each trial, even if it was deleted, and delete any double that a crash left."""
        runs: dict[str, list[Run]] = {}
        for run in self._all_runs():
            runs.setdefault(run.data.tags.get("trial", SUMMARY), []).append(run)
        entries = {}
        for trial, candidates in runs.items():
            best, *doubles = sorted(candidates, key=lambda run: (not _active(run), run.info.status == "RUNNING"))
            for double in filter(_active, doubles):
                self._client.set_terminated(double.info.run_id, "KILLED")
                self._client.delete_run(double.info.run_id)
            if not _active(best):
                self._client.restore_run(best.info.run_id)
            entries[trial] = Entry(best.info.run_id, None if best.info.status == "RUNNING" else best.info.end_time)
        self.ledger.replace(entries)

    def mirror(self, trial: str) -> str | None:
        """Bring one trial's run, or the summary run, up to date. Returns its id, or None if nothing is stored."""
        if (record := self._summary_record() if trial == SUMMARY else self._store.record(trial)) is None:
            return None
        entry = self.ledger.get(trial)
        if entry is None or entry.finished != record["finished"]:
            run = self._client.get_run(entry.run_id) if entry else self._create_run(trial, record)
            (self._fill_summary if trial == SUMMARY else self._fill_trial)(run, record)
            self._client.set_terminated(run.info.run_id, _RUN_STATUS[record["status"]], record["finished"])
            self.ledger.add(trial, Entry(run.info.run_id, record["finished"]))
        return self.ledger[trial].run_id

    def _find_or_create(self, name: str | None, artifacts: str | None) -> Experiment:
        if name:
            experiment = self._client.get_experiment_by_name(name)
        else:
            tagged = self._client.search_experiments(ViewType.ALL, filter_string=f"tags.sweep = '{self._sweep}'")
            experiment = max(tagged, key=lambda e: (e.lifecycle_stage == "active", e.creation_time), default=None)
        if experiment is None:
            folder = self._store.name[:400]
            names = itertools.chain([folder], (f"{folder} ({number})" for number in itertools.count(2)))
            name = name or next(free for free in names if self._client.get_experiment_by_name(free) is None)
            tags = {"sweep": self._sweep, "mlflow.experimentKind": "custom_model_development"}  # It opens on the runs.
            return self._client.get_experiment(self._client.create_experiment(name, artifacts, tags))
        if experiment.lifecycle_stage != "active":
            raise Error(
                f'The experiment "{experiment.name}" was deleted. Give a new name with tracking.experiment=NAME, '
                f"or restore it with `mlflow experiments restore -x {experiment.experiment_id}`."
            )
        return experiment

    def _search(self, view: int, most: int, token: str | None) -> Any:
        return self._client.search_runs([self._id], f"tags.sweep = '{self._sweep}'", view, most, page_token=token)

    def _all_runs(self) -> Iterator[Run]:
        yield from (page := self._search(ViewType.ALL, 500, None))
        while page.token:
            yield from (page := self._search(ViewType.ALL, 500, page.token))

    def _create_run(self, trial: str, record: dict[str, Any]) -> Run:
        tags = {"sweep": self._sweep} | ({} if trial == SUMMARY else {"trial": trial})
        started = record["finished"] - round(1000 * record["metrics"].get("solve_seconds", 0))
        return self._client.create_run(self._id, started, tags, record["name"][:250])

    def _fill_trial(self, run: Run, record: dict[str, Any]) -> None:
        trial, settings, time = run.data.tags["trial"], record["settings"], record["finished"]
        columns = {key: settings.get(key) for key in ("epsilon", "radius", "seed", *self._swept)}
        numbers = {key: value for key, value in columns.items() if type(value) in (int, float)} | record["metrics"]
        metrics = [Metric(key, float(value), time, 0) for key, value in numbers.items()]
        # The UI may plot against time, so each step gets a millisecond of its own.
        curve = self._store.history(trial)
        metrics += [Metric("convergence", cost, time + 1 - len(curve) + step, step) for step, cost in enumerate(curve)]
        params = [Param(key, str(value)) for key, value in settings.items() if key not in run.data.params]
        tags = [RunTag(key, record[key][:5000]) for key in ("status", "error") if record[key]]
        if "error" in run.data.tags and not record["error"]:
            self._client.delete_tag(run.info.run_id, "error")
        self._client.log_batch(run.info.run_id, metrics[:_BATCH], params, tags)
        for start in range(_BATCH, len(metrics), _BATCH):
            self._client.log_batch(run.info.run_id, metrics[start : start + _BATCH])
        self._artifacts(run).log_artifacts(str(self._store.trials / trial))

    def _summary_record(self) -> dict[str, Any] | None:
        if not (report := self._store.folder / "report.html").is_file():
            return None
        return {"name": SUMMARY, "status": "ok", "metrics": {}, "finished": report.stat().st_mtime_ns // 1_000_000}

    def _fill_summary(self, run: Run, record: dict[str, Any]) -> None:
        artifacts = self._artifacts(run)
        for path in filter(Path.is_file, (self._store.folder / name for name in _SUMMARY_FILES)):
            artifacts.log_artifact(str(path))
        if (figures := self._store.folder / "figures").is_dir():
            artifacts.log_artifacts(str(figures), "figures")

    def _artifacts(self, run: Run) -> Any:
        return get_artifact_repository(run.info.artifact_uri, tracking_uri=self._uri)


def _active(run: Run) -> bool:
    return bool(run.info.lifecycle_stage == "active")
