"""One sweep's experiment in MLflow, with exactly one run for each stored trial."""

import base64
import itertools
import json
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Experiment, Run, ViewType

from cjko.errors import Error, shell_word
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.store.folder import Store
from cjko_sweep.tracking.content import SUMMARY, MetricPoint, RunContent, content_of
from cjko_sweep.tracking.files import ALL, FILES_TAG, files_tags, wanted_of
from cjko_sweep.tracking.ledger import BEST_KNOWN_GAP, Gaps, Ledger, LedgerEntry, gaps_among, stored_gaps
from cjko_sweep.tracking.locations import artifact_location, shorten_location
from cjko_sweep.tracking.mlflow_private import BulkWriter, server_version
from cjko_sweep.tracking.runs import SERVER_THREADS, RunWriter
from cjko_sweep.tracking.target import Target, for_mlflow, is_server, sqlite_file
from cjko_sweep.tracking.view import save_view, view_path

_AT_ONCE = 50
_GAPS_AT_ONCE_IN_BULK = 2000


class SweepExperiment:
    """One sweep's experiment in MLflow, with exactly one run for each stored trial.

    Attributes:
        at_once: How many trials are worth mirroring in one call.
        server_version: Empty for a database, and for a server that does not tell.
        view: The path of its runs in MLflow's UI.
    """

    def __init__(self, target: Target) -> None:
        self._store = Store(Path(target.folder))
        self._uri = for_mlflow(target.uri)
        self._swept = target.swept
        self._files = target.files
        self._client = MlflowClient(self._uri)
        self._sweep = self._store.id
        self._tags = {"sweep": self._sweep}
        database = sqlite_file(target.uri)
        server = is_server(target.uri)
        artifacts = artifact_location(target.uri, self._store)
        experiment = self._find_or_create(target.experiment, artifacts)
        if artifacts and not database:
            shorten_location(self._uri, experiment, artifacts)
        self._id = experiment.experiment_id
        self.ledger = Ledger(self._store, target.uri, self._id, experiment.creation_time, target.files)
        self.runs = RunWriter(self._client, self._store, self._id, self._tags, target.files)
        self._bulk = BulkWriter(self._uri, experiment, self._tags) if database else None
        self._threads = ThreadPoolExecutor(SERVER_THREADS if server else 1)
        self.at_once = _AT_ONCE
        self.server_version = server_version(self._uri) if server else ""
        self.view = view_path(self._id, self._sweep, self.server_version)
        self._ball = target.ball
        self._save_view()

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
            finished = None if best.info.status == "RUNNING" else best.info.end_time
            files = best.data.tags.get(FILES_TAG, ALL)
            entries[trial] = LedgerEntry(best.info.run_id, finished, files, gaps_among(best.data.metrics))
        self.ledger.replace(entries)

    def mirror(self, trials: Sequence[str], on_run: Callable[[str, str], None] = lambda *_: None) -> dict[str, str]:
        """Bring these trials' runs, or the summary run, up to date. Returns the run's id for each that is stored.

        Where runs are written one by one, `on_run` hears of each trial and its run at once.
        """
        ledger = self.ledger
        store = self._store
        held = list(filter(ledger.holds, trials))
        lacking = [content for t in trials if t not in held and (content := content_of(store, t, self._swept))]
        if self._bulk and (new := [content for content in lacking if content.trial not in ledger]):
            with suppress(OSError):  # From the artifacts' folder. One by one, the runs can do without it.
                self._add_together(self._bulk, new)
        self._write_each([content for content in lacking if self._is_behind(content)], on_run)
        return {trial: ledger[trial].run_id for trial in (*held, *(content.trial for content in lacking))}

    def mirror_gaps(self, on_progress: Callable[[int], None] = lambda left: None) -> None:
        """Give the runs what they lack of gaps.json. `on_progress` hears how many runs are left."""
        lacking = list(self.ledger.lacking_gaps().items())
        if lacking:
            self._save_view()
        at_once = _GAPS_AT_ONCE_IN_BULK if self._bulk else _AT_ONCE
        while lacking:
            self._add_gaps(dict(lacking[:at_once]))
            del lacking[:at_once]
            on_progress(len(lacking))

    def stop(self) -> None:
        """From any thread: finish the runs that are under way, and begin no more."""
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _save_view(self) -> None:
        best_known = any(BEST_KNOWN_GAP in gaps for gaps in stored_gaps(self._store).values())
        save_view(self._client, self._id, self._sweep, self._ball, self._swept, best_known)

    def _add_gaps(self, lacking: Mapping[str, Gaps]) -> None:
        now = time.time_ns() // 1_000_000  # Of two values at one step, MLflow shows the later.
        points = {}
        entries = {}
        for trial, gaps in lacking.items():
            entry = self.ledger[trial]
            points[entry.run_id] = [MetricPoint(name, value, now, 0) for name, value in gaps.items()]
            entries[trial] = entry._replace(gaps=(entry.gaps or {}) | gaps)
        if self._bulk:
            self._bulk.add_points(points)
        else:
            list(self._threads.map(self.runs.add_points, points, points.values()))
        self.ledger.add(entries)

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

    def _add_together(self, bulk: BulkWriter, contents: Sequence[RunContent]) -> None:
        """The artifacts go first, so that a run is never seen without them."""
        _undeleted(self._client.get_experiment(self._id), self._uri)
        runs = {}
        entries = {}
        with ExitStack() as undo:
            for content in contents:
                run_id = uuid.uuid4().hex
                runs[run_id] = replace(content, tags=content.tags | files_tags(content.trial, self._files))
                entries[content.trial] = LedgerEntry(run_id, content.finished, wanted_of(content.trial, self._files))
                artifacts = self.runs.artifacts(bulk.artifact_uri(run_id))
                undo.callback(artifacts.delete_artifacts)
                self.runs.log_files(artifacts, content.trial)
            bulk.add(runs)
            undo.pop_all()
        self.ledger.add(entries)

    def _is_behind(self, content: RunContent) -> bool:
        entry = self.ledger.get(content.trial)
        if entry is None or entry.finished != content.finished:
            return True
        return self.ledger.lacks_files(content.trial) and self.runs.files_fault is None

    def _write_each(self, contents: Sequence[RunContent], on_run: Callable[[str, str], None]) -> None:
        writes = {
            each.trial: self._threads.submit(self.runs.write, each, self.ledger.get(each.trial)) for each in contents
        }
        try:
            for trial, write in writes.items():
                self.ledger.add({trial: write.result()})
                on_run(trial, self.ledger[trial].run_id)
        finally:  # After a fault, nothing may still be under way when the runs are counted.
            wait([write for write in writes.values() if not write.cancel()])


def _rank(run: Run) -> tuple[bool, bool, int]:
    return not _active(run), run.info.status == "RUNNING", -(run.info.end_time or 0)


def _active(run: Run) -> bool:
    return bool(run.info.lifecycle_stage == "active")


def _undeleted(experiment: Experiment, uri: str) -> Experiment:
    if experiment.lifecycle_stage != "active":
        raise Error(
            f'The experiment "{experiment.name}" was deleted. Give a new name with tracking.experiment=NAME, or run '
            f"`MLFLOW_TRACKING_URI={shell_word(uri)} mlflow experiments restore -x {experiment.experiment_id}`."
        )
    return experiment
