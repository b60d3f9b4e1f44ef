"""One run at a time through MLflow's client, which works with every kind of store. Threads may share it."""

import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, Run, RunTag

from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.content import SUMMARY, MetricPoint, RunContent, RunDataset
from cjko_sweep.tracking.files import ALL, FILES_TAG, MISSING, NONE, files_tags, trial_files, wanted_of
from cjko_sweep.tracking.ledger import LedgerEntry, gaps_among
from cjko_sweep.tracking.mlflow_private import DATASET_CONTEXT_TAG, Artifacts, artifacts_at
from cjko_sweep.tracking.server import Uploads
from cjko_sweep.tracking.target import is_server

SERVER_THREADS = 8  # Runs that are under way at once, since every request to a server has a wait in it.
_SUMMARY_FILES = (
    *("report.html", "results.parquet", "tuning.json"),
    *("taguchi.json", "best.yaml", "recommended.yaml", "calibration.json", "plan.json", "plan.xlsx", "plan.geojson"),
)
# What an earlier result may have had, and this may lack.
_REPLACEABLE = (*_SUMMARY_FILES, "figures", "traceback.txt", "output.txt")
_BATCH = 800  # MLflow takes 1,000 values in one call, params and tags included.


class RunWriter:
    """Writes one run at a time through MLflow's client.

    Attributes:
        files_fault: Why the artifact store failed. While that is set, runs are written without files.
    """

    def __init__(
        self, client: MlflowClient, store: Store, experiment_id: str, tags: Mapping[str, str], files: str
    ) -> None:
        self._files = files
        self._client = client
        self._store = store
        self._experiment_id = experiment_id
        self._tags = tags
        self._known_datasets: set[RunDataset] = set()
        self._new_dataset = threading.Lock()
        self._uploads = Uploads(client.tracking_uri, SERVER_THREADS) if is_server(client.tracking_uri) else None
        self.files_fault: Exception | None = None

    def write(self, content: RunContent, entry: LedgerEntry | None) -> LedgerEntry:
        """Into the trial's earlier run, if it has one. A run is ended last, so one that is not ended is not whole."""
        run = self._client.get_run(entry.run_id) if entry else None
        ended = run is not None and run.info.status != "RUNNING" and run.info.end_time == content.finished
        if run and not ended and content.trial != SUMMARY and run.info.status == "FINISHED":
            # The trial was solved again. Metrics cannot be taken back, so the two curves would mix.
            self._client.delete_run(run.info.run_id)
            run = None
        replacing = run is not None
        if run is None:
            tags = {**self._tags, **content.tags, **files_tags(content.trial, self._files)}
            run = self._client.create_run(self._experiment_id, content.started, tags, content.name)
        if not ended:
            self._log_values(run, content)
            self._log_datasets(run, content.datasets)
        files = self._try_files(run, content.trial, replacing)
        if not ended:
            self._client.set_terminated(run.info.run_id, content.status, content.finished)
        return LedgerEntry(run.info.run_id, content.finished, files, gaps_among(run.data.metrics))

    def add_points(self, run_id: str, points: Sequence[MetricPoint]) -> None:
        self._client.log_batch(run_id, [Metric(*point) for point in points])

    def artifacts(self, uri: str) -> Artifacts:
        return artifacts_at(uri, self._client.tracking_uri)

    def log_files(self, artifacts: Artifacts, trial: str) -> None:
        if trial != SUMMARY:
            for path in trial_files(self._store.trials / trial, self._files):
                artifacts.log_artifact(str(path))
            return
        for path in filter(Path.is_file, (self._store.folder / name for name in _SUMMARY_FILES)):
            artifacts.log_artifact(str(path))
        if (figures := self._store.folder / "figures").is_dir():
            artifacts.log_artifacts(str(figures), "figures")

    def _log_values(self, run: Run, content: RunContent) -> None:
        run_id = run.info.run_id
        metrics = [Metric(*point) for point in content.points]
        params = [Param(key, value) for key, value in content.params.items() if key not in run.data.params]
        tags = [RunTag(key, value) for key, value in content.tags.items() if run.data.tags.get(key) != value]
        if "error" in run.data.tags and "error" not in content.tags:
            self._client.delete_tag(run_id, "error")
        self._client.log_batch(run_id, metrics[:_BATCH], params, tags)
        for start in range(_BATCH, len(metrics), _BATCH):
            self._client.log_batch(run_id, metrics[start : start + _BATCH])

    def _log_datasets(self, run: Run, datasets: list[RunDataset]) -> None:
        inputs = [
            DatasetInput(
                Dataset(data.name, data.digest, data.source_type, data.source),
                [InputTag(DATASET_CONTEXT_TAG, data.context)],
            )
            for data in datasets
        ]
        if self._known_datasets.issuperset(datasets):
            self._client.log_inputs(run.info.run_id, inputs)
            return
        with self._new_dataset:  # Two requests that both bring a new one collide in MLflow's database.
            self._client.log_inputs(run.info.run_id, inputs)
            self._known_datasets.update(datasets)

    def _try_files(self, run: Run, trial: str, replacing: bool) -> str:
        """Which files the run now has. The artifact store can fail by itself, and must not hold the numbers back."""
        had = run.data.tags.get(FILES_TAG, ALL)
        wanted = wanted_of(trial, self._files)
        if had == wanted == NONE:
            return NONE
        has = MISSING
        if self.files_fault is None:
            try:
                self._store_files(run.info.artifact_uri, trial, replacing)
                has = wanted
            except Exception as fault:
                self.files_fault = fault
        if has == ALL and had != ALL:
            self._client.delete_tag(run.info.run_id, FILES_TAG)
        elif has != had:
            self._client.set_tag(run.info.run_id, FILES_TAG, has)
        return has

    def _store_files(self, uri: str, trial: str, replacing: bool) -> None:
        if replacing:
            artifacts = self.artifacts(uri)
            for file in artifacts.list_artifacts(""):
                if file.path in _REPLACEABLE or (self._store.trials / trial / file.path).exists():
                    artifacts.delete_artifacts(file.path)
        uploads = None if trial == SUMMARY else self._uploads
        if uploads is None or not uploads.send(uri, trial_files(self._store.trials / trial, self._files)):
            self.log_files(self.artifacts(uri), trial)
