"""One sweep's experiment in MLflow, with exactly one run for each stored trial."""

import base64
import itertools
import json
import shlex
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Experiment, Metric, Param, Run, RunTag, ViewType
from mlflow.store.artifact.artifact_repo import ArtifactRepository
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from cjko.errors import Error
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.bulk import BulkWriter
from cjko_sweep.tracking.content import SUMMARY, Content, content_of
from cjko_sweep.tracking.ledger import Entry, Ledger
from cjko_sweep.tracking.sqlite import ARTIFACTS
from cjko_sweep.tracking.uri import for_mlflow, is_server, sqlite_file

_SUMMARY_FILES = (
    "report.html",
    "results.parquet",
    "taguchi.json",
    "best.yaml",
    "recommended.yaml",
    "calibration.json",
    "plan.json",
)
_REPLACEABLE = (*_SUMMARY_FILES, "figures", "traceback.txt")  # What an earlier result may have had, and this may lack.
_BATCH = 800  # MLflow takes 1,000 values in one call, params and tags included.


class SweepExperiment:
    """Attributes: `at_once`, how many trials are worth mirroring in one call."""

    def __init__(self, store: Store, uri: str, name: str | None, swept: Sequence[str]) -> None:
        self._store, self._uri, self._swept = store, for_mlflow(uri), swept
        self._client = MlflowClient(self._uri)
        self._sweep = store.id
        self._tags = {"sweep": self._sweep}
        artifacts = (database.parent if (database := sqlite_file(uri)) else store.folder.absolute()) / ARTIFACTS
        experiment = self._find_or_create(name, None if is_server(uri) else (artifacts / self._sweep).as_uri())
        self._id = experiment.experiment_id
        self.ledger = Ledger(store, uri, self._id, experiment.creation_time)
        self._bulk = BulkWriter(self._uri, experiment, self._tags) if database else None
        self.at_once = 50 if self._bulk else 1

    def ledger_agrees(self) -> bool:
        """Whether MLflow has as many runs as the ledger. It cannot count, so ask for the page that should be last."""
        offset = max(len(self.ledger) - 1, 0)
        token = base64.b64encode(json.dumps({"offset": offset}).encode()).decode() if offset else None
        return len(self._search(ViewType.ACTIVE_ONLY, 2, token)) == len(self.ledger) - offset

    def rebuild_ledger(self) -> None:
        """Keep the best run of each trial, even if it was deleted, and delete any double that a crash left."""
        entries = {}
        for trial, candidates in grouped(self._all_runs(), lambda run: run.data.tags.get("trial", SUMMARY)).items():
            best, *doubles = sorted(candidates, key=_rank)
            for double in filter(_active, doubles):
                self._client.set_terminated(double.info.run_id, "KILLED")
                self._client.delete_run(double.info.run_id)
            if not _active(best):
                self._client.restore_run(best.info.run_id)
            entries[trial] = Entry(best.info.run_id, None if best.info.status == "RUNNING" else best.info.end_time)
        self.ledger.replace(entries)

    def mirror(self, trials: Sequence[str]) -> dict[str, str]:
        """Bring these trials' runs, or the summary run, up to date. Returns the run's id for each that is stored."""
        ledger, store = self.ledger, self._store
        held = list(filter(ledger.holds, trials))
        lacking = [content for t in trials if t not in held and (content := content_of(store, t, self._swept))]
        if self._bulk and (new := [content for content in lacking if content.trial not in ledger]):
            self._add_together(self._bulk, new)
        for content in lacking:
            if content.trial not in ledger or ledger[content.trial].finished != content.finished:
                self._log(content)
        return {trial: ledger[trial].run_id for trial in (*held, *(content.trial for content in lacking))}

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
            tags = self._tags | {"mlflow.experimentKind": "custom_model_development"}  # It opens on the runs.
            return self._client.get_experiment(self._client.create_experiment(name, artifacts, tags))
        return _undeleted(experiment, self._uri)

    def _search(self, view: int, most: int, token: str | None) -> Any:
        return self._client.search_runs([self._id], f"tags.sweep = '{self._sweep}'", view, most, page_token=token)

    def _all_runs(self) -> Iterator[Run]:
        yield from (page := self._search(ViewType.ALL, 500, None))
        while page.token:
            yield from (page := self._search(ViewType.ALL, 500, page.token))

    def _add_together(self, bulk: BulkWriter, contents: Sequence[Content]) -> None:
        """The artifacts go first, so that a run is never seen without them."""
        _undeleted(self._client.get_experiment(self._id), self._uri)
        runs = {uuid.uuid4().hex: content for content in contents}
        with ExitStack() as undo:
            for run_id, content in runs.items():
                artifacts = self._artifacts(bulk.artifact_uri(run_id))
                undo.callback(artifacts.delete_artifacts)
                self._log_files(artifacts, content.trial)
            bulk.add(runs)
            undo.pop_all()
        self.ledger.add({content.trial: Entry(run_id, content.finished) for run_id, content in runs.items()})

    def _log(self, content: Content) -> None:
        """Through MLflow's client, into the trial's earlier run if it has one."""
        client, entry = self._client, self.ledger.get(content.trial)
        run = client.get_run(entry.run_id) if entry else None
        if run and content.trial != SUMMARY and run.info.status == "FINISHED":
            # The trial was solved again. Metrics cannot be taken back, so the two curves would mix.
            client.delete_run(run.info.run_id)
            run = entry = None
        if run is None:
            run = client.create_run(self._id, content.started, self._tags | content.tags, content.name)
        run_id, metrics = run.info.run_id, [Metric(*point) for point in content.points]
        params = [Param(key, value) for key, value in content.params.items() if key not in run.data.params]
        tags = [RunTag(key, value) for key, value in content.tags.items() if run.data.tags.get(key) != value]
        if "error" in run.data.tags and "error" not in content.tags:
            client.delete_tag(run_id, "error")
        client.log_batch(run_id, metrics[:_BATCH], params, tags)
        for start in range(_BATCH, len(metrics), _BATCH):
            client.log_batch(run_id, metrics[start : start + _BATCH])
        artifacts = self._artifacts(run.info.artifact_uri)
        for file in artifacts.list_artifacts("") if entry else ():
            if file.path in _REPLACEABLE:
                artifacts.delete_artifacts(file.path)
        self._log_files(artifacts, content.trial)
        client.set_terminated(run_id, content.status, content.finished)
        self.ledger.add({content.trial: Entry(run_id, content.finished)})

    def _log_files(self, artifacts: ArtifactRepository, trial: str) -> None:
        if trial != SUMMARY:
            artifacts.log_artifacts(str(self._store.trials / trial))
            return
        for path in filter(Path.is_file, (self._store.folder / name for name in _SUMMARY_FILES)):
            artifacts.log_artifact(str(path))
        if (figures := self._store.folder / "figures").is_dir():
            artifacts.log_artifacts(str(figures), "figures")

    def _artifacts(self, uri: str) -> ArtifactRepository:
        return get_artifact_repository(uri, tracking_uri=self._uri)


def _rank(run: Run) -> tuple[bool, bool, int]:
    return not _active(run), run.info.status == "RUNNING", -(run.info.end_time or 0)


def _active(run: Run) -> bool:
    return bool(run.info.lifecycle_stage == "active")


def _undeleted(experiment: Experiment, uri: str) -> Experiment:
    if experiment.lifecycle_stage != "active":
        raise Error(
            f'The experiment "{experiment.name}" was deleted. Give a new name with tracking.experiment=NAME, or run '
            f"`MLFLOW_TRACKING_URI={shlex.quote(uri)} mlflow experiments restore -x {experiment.experiment_id}`."
        )
    return experiment
