"""All that cjko imports from outside MLflow's documented interface, each with its reason.

MLflow's version is pinned for this, and tests/sweep/test_libraries.py fails if one of these changes.
"""

import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import urllib3
from mlflow.entities import Experiment
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repo import ArtifactRepository
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository
from mlflow.store.db.utils import _get_latest_schema_revision, _initialize_tables
from mlflow.store.tracking.dbmodels.models import (
    SqlDataset,
    SqlInput,
    SqlInputTag,
    SqlLatestMetric,
    SqlMetric,
    SqlParam,
    SqlRun,
    SqlTag,
)
from mlflow.utils import request_utils
from mlflow.utils.credentials import get_default_host_creds
from mlflow.utils.mlflow_tags import MLFLOW_DATASET_CONTEXT, MLFLOW_RUN_NAME
from mlflow.utils.rest_utils import http_request
from mlflow.utils.uri import append_to_uri_path
from sqlalchemy import Connection, Engine, create_engine, insert, select

from cjko_sweep.tracking.content import MetricPoint, RunContent, RunDataset

Artifacts = ArtifactRepository
DATASET_CONTEXT_TAG: str = MLFLOW_DATASET_CONTEXT
_VERSION_RETRIES = 2
_session_of_mlflow = request_utils._get_request_session
_AS_THE_CLIENT_SETS = {
    "user_id": "unknown",
    "source_type": "UNKNOWN",
    "source_name": "",
    "source_version": "",
    "entry_point_name": "",
    "lifecycle_stage": "active",
}


def schema_revision() -> str:
    """The schema that this MLflow needs. The public way to find out is to open a database, which migrates it."""
    return str(_get_latest_schema_revision())


def create_tables(engine: Engine) -> None:
    """Fill an empty database. The client would do it on a connection of its own, and wait for the disk at each step."""
    _initialize_tables(engine)


def artifacts_at(uri: str, tracking_uri: str) -> Artifacts:
    """A run's files. The client can neither delete one, nor write any before the run exists."""
    return get_artifact_repository(uri, tracking_uri=tracking_uri)


def login_for(server: str) -> tuple[str | None, str | None, str | None]:
    """The name, password and token that the client would use, from its variables or its file of credentials."""
    credentials = get_default_host_creds(server)
    return credentials.username, credentials.password, credentials.token


def retry_by(policy: urllib3.Retry) -> None:
    """For the rest of this process, wherever MLflow is set to no retries. Its faults do not tell the HTTP status."""
    request_utils._get_request_session = partial(_session_with, policy)


def _session_with(policy: urllib3.Retry, max_retries: int, *args: Any, **kwargs: Any) -> Any:
    session = _session_of_mlflow(max_retries, *args, **kwargs)
    if max_retries == 0:
        for adapter in session.adapters.values():
            adapter.max_retries = policy
    return session


def server_version(server: str) -> str:
    """Empty if it does not tell, as behind some proxies. The client has no such call, and this logs in as it does."""
    with suppress(MlflowException):
        answer = http_request(get_default_host_creds(server), "/version", "GET", max_retries=_VERSION_RETRIES)
        if found := re.fullmatch(r"\d+\.\d+[\w.+-]*", answer.text.strip()):
            return found[0]
    return ""


class BulkWriter:
    """Adds many finished runs to a SQLite store in one transaction.

    MLflow's client takes seven commits for one run, and ten times as long. A test checks that both leave the same rows.
    """

    def __init__(self, uri: str, experiment: Experiment, tags: Mapping[str, str]) -> None:
        self._engine = create_engine(uri, connect_args={"timeout": 20})
        self._experiment = experiment
        self._tags = tags

    def artifact_uri(self, run_id: str) -> str:
        return str(append_to_uri_path(self._experiment.artifact_location, run_id, "artifacts"))

    def add(self, runs: Mapping[str, RunContent]) -> None:
        """All of these runs, under their ids, or none."""
        tables: dict[Any, list[dict[str, Any]]] = {}
        for run_id, content in runs.items():
            for table, rows in self._rows(run_id, content).items():
                tables.setdefault(table, []).extend({"run_uuid": run_id, **row} for row in rows)
        with self._engine.begin() as connection:
            for table in filter(tables.get, tables):
                connection.execute(insert(table), tables[table])
            self._link_datasets(connection, runs)

    def add_points(self, points: Mapping[str, Sequence[MetricPoint]]) -> None:
        """Give runs, by their ids, a later value of some metrics."""
        rows = []
        for run_id, own in points.items():
            rows += [{"run_uuid": run_id, **_metric_row(point)} for point in own]
        with self._engine.begin() as connection:
            connection.execute(insert(SqlMetric).prefix_with("OR IGNORE"), rows)
            connection.execute(insert(SqlLatestMetric).prefix_with("OR REPLACE"), rows)

    def _link_datasets(self, connection: Connection, runs: Mapping[str, RunContent]) -> None:
        ids = self._dataset_ids(connection, {data for content in runs.values() for data in content.datasets})
        inputs = []
        tags = []
        for run_id, content in runs.items():
            for data in content.datasets:
                link = {"input_uuid": uuid.uuid4().hex}
                source = {"source_type": "DATASET", "source_id": ids[data.name, data.digest]}
                inputs.append({**link, **source, "destination_type": "RUN", "destination_id": run_id})
                tags.append({**link, "name": MLFLOW_DATASET_CONTEXT, "value": data.context})
        if inputs:
            connection.execute(insert(SqlInput), inputs)
            connection.execute(insert(SqlInputTag), tags)

    def _dataset_ids(self, connection: Connection, datasets: Iterable[RunDataset]) -> dict[tuple[str, str], str]:
        """By name and digest. Those that the experiment lacks are added."""
        experiment = {"experiment_id": int(self._experiment.experiment_id)}
        ids = {}
        for data in datasets:
            key = {**experiment, "name": data.name, "digest": data.digest}
            found = connection.scalar(select(SqlDataset.dataset_uuid).filter_by(**key))
            if found is None:
                found = uuid.uuid4().hex
                source = {"dataset_source_type": data.source_type, "dataset_source": data.source}
                connection.execute(insert(SqlDataset), [{"dataset_uuid": found, **key, **source}])
            ids[data.name, data.digest] = found
        return ids

    def _rows(self, run_id: str, content: RunContent) -> dict[Any, list[dict[str, Any]]]:
        run = {
            "experiment_id": int(self._experiment.experiment_id),
            "name": content.name,
            "status": content.status,
            "start_time": content.started,
            "end_time": content.finished,
            "artifact_uri": self.artifact_uri(run_id),
        }
        tags = {**self._tags, **content.tags, MLFLOW_RUN_NAME: content.name}
        points = [_metric_row(point) for point in content.points]
        return {
            SqlRun: [run | _AS_THE_CLIENT_SETS],
            SqlTag: [{"key": key, "value": value} for key, value in tags.items()],
            SqlParam: [{"key": key, "value": value} for key, value in content.params.items()],
            SqlMetric: points,
            SqlLatestMetric: list({point["key"]: point for point in points}.values()),
        }


def _metric_row(point: MetricPoint) -> dict[str, Any]:
    return {**point._asdict(), "is_nan": False}
