"""One run at a time through MLflow's client, which works with every kind of store. Threads may share it."""

import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote
from urllib.request import getproxies

import urllib3
from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, Run, RunTag
from mlflow.environment_variables import MLFLOW_HTTP_REQUEST_TIMEOUT

from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.content import SUMMARY, MetricPoint, RunContent, RunDataset
from cjko_sweep.tracking.ledger import LedgerEntry, gaps_among
from cjko_sweep.tracking.mlflow_private import DATASET_CONTEXT_TAG, Artifacts, artifacts_at, login_for
from cjko_sweep.tracking.target import is_server

SERVER_THREADS = 8  # Runs that are under way at once, since every request to a server has a wait in it.
# On a run whose files are still to come.
FILES_TAG = "artifacts"
MISSING = "missing"
_SUMMARY_FILES = (
    *("report.html", "results.parquet", "tuning.json"),
    *("taguchi.json", "best.yaml", "recommended.yaml", "calibration.json", "plan.json", "plan.xlsx", "plan.geojson"),
)
# What an earlier result may have had, and this may lack.
_REPLACEABLE = (*_SUMMARY_FILES, "figures", "traceback.txt", "output.txt")
_BATCH = 800  # MLflow takes 1,000 values in one call, params and tags included.

_PROXIED = "mlflow-artifacts:/"  # How a run says that its files go through the server itself.
_ENDPOINT = "/api/2.0/mlflow-artifacts/artifacts/"


class RunWriter:
    """Writes one run at a time through MLflow's client.

    Attributes:
        files_fault: Why the artifact store failed. While that is set, runs are written without files.
    """

    def __init__(self, client: MlflowClient, store: Store, experiment_id: str, tags: Mapping[str, str]) -> None:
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
            tags = {**self._tags, **content.tags}
            run = self._client.create_run(self._experiment_id, content.started, tags, content.name)
        if not ended:
            self._log_values(run, content)
            self._log_datasets(run, content.datasets)
        has_files = self._try_files(run, content.trial, replacing)
        if not ended:
            self._client.set_terminated(run.info.run_id, content.status, content.finished)
        return LedgerEntry(run.info.run_id, content.finished, has_files, gaps_among(run.data.metrics))

    def add_points(self, run_id: str, points: Sequence[MetricPoint]) -> None:
        self._client.log_batch(run_id, [Metric(*point) for point in points])

    def artifacts(self, uri: str) -> Artifacts:
        return artifacts_at(uri, self._client.tracking_uri)

    def log_files(self, artifacts: Artifacts, trial: str) -> None:
        if trial != SUMMARY:
            artifacts.log_artifacts(str(self._store.trials / trial))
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

    def _try_files(self, run: Run, trial: str, replacing: bool) -> bool:
        """The artifact store can fail by itself, and that is no reason to hold a run's numbers back."""
        stored = False
        if self.files_fault is None:
            try:
                self._store_files(run.info.artifact_uri, trial, replacing)
                stored = True
            except Exception as fault:
                self.files_fault = fault
        if stored and FILES_TAG in run.data.tags:
            self._client.delete_tag(run.info.run_id, FILES_TAG)
        elif not stored and FILES_TAG not in run.data.tags:
            self._client.set_tag(run.info.run_id, FILES_TAG, MISSING)
        return stored

    def _store_files(self, uri: str, trial: str, replacing: bool) -> None:
        if replacing:
            artifacts = self.artifacts(uri)
            for file in artifacts.list_artifacts(""):
                if file.path in _REPLACEABLE:
                    artifacts.delete_artifacts(file.path)
        if trial == SUMMARY or self._uploads is None or not self._uploads.send(uri, self._store.trials / trial):
            self.log_files(self.artifacts(uri), trial)


class Uploads:
    """Sends a trial's small files to a server's artifact store, over connections that stay open.

    MLflow's client spends as long on preparing each such request as the server does on answering it. This is only a
    shortcut: whatever it cannot do, such as a way of logging in that it does not know, is left to that client.
    """

    def __init__(self, server: str, connections: int) -> None:
        username, password, token = login_for(server)
        address = urllib3.util.parse_url(server)
        headers = {}
        if username and password:
            headers = urllib3.make_headers(basic_auth=f"{username}:{password}")
        elif token:
            headers = {"Authorization": f"Bearer {token}"}
        elif address.auth:
            headers = urllib3.make_headers(basic_auth=address.auth)
        self._root = address._replace(auth=None, query=None).url.rstrip("/") + _ENDPOINT
        timeout = MLFLOW_HTTP_REQUEST_TIMEOUT.get()
        self._pool = urllib3.PoolManager(headers=headers, maxsize=connections, timeout=timeout, retries=False)
        self._works = address.scheme not in getproxies()

    def send(self, artifact_uri: str, folder: Path) -> bool:
        """Whether all the files of the folder are now the run's. After one refusal, it tries no more."""
        path = artifact_uri.removeprefix(_PROXIED)
        if not self._works or path == artifact_uri or path.startswith("/"):
            return False
        try:
            for file in folder.iterdir():
                url = self._root + quote(f"{path}/{file.name}")
                if self._pool.request("PUT", url, body=file.read_bytes()).status != 200:
                    self._works = False
                    return False
        except urllib3.exceptions.HTTPError:
            self._works = False
            return False
        return True
