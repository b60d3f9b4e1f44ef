"""A sweep's folder, which is the truth that MLflow, results.parquet and the report are made from.

A trial's folder is written under another name and then renamed, so it is whole or absent. Its files are not flushed one
by one, which would cost more than all the rest. Their sizes are recorded instead, so what a power cut tore is noticed.
"""

import json
import os
import secrets
import shutil
import sys
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from cjko import locks
from cjko.errors import Error, InputError
from cjko.files.writing import rename, write_atomically
from cjko.solvers.contract import Step, history_of
from cjko_sweep.grid.trial import Trial
from cjko_sweep.grid.versions import versions_json
from cjko_sweep.store.outcome import Delivery, Outcome

FORMAT = 1
_LOCK_SECONDS = 1.0  # `cjko status` holds the lock for an instant.
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class Store:
    """The folder of one sweep, with a folder for each finished trial."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.trials = folder / "trials"

    @property
    def id(self) -> str:
        return str((self.read("sweep.json") or {})["id"])

    @property
    def name(self) -> str:
        """The folder's name, after that of the sweep that it lies in, if it does."""
        folder = self.folder.resolve()
        if Store(folder.parent).exists():
            return f"{folder.parent.name} {folder.name}"
        return folder.name

    def exists(self) -> bool:
        return (self.folder / "sweep.json").is_file()

    def check_usable(self) -> None:
        """Refuse a place that cannot be a sweep's folder, without writing anything."""
        check_folder(self.folder)
        self.read("sweep.json")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Become the only writer, until this process ends, however it does."""
        with ExitStack() as stack:
            with self.writing():
                self.trials.mkdir(parents=True, exist_ok=True)
                alone = stack.enter_context(locks.locked(self.folder / ".lock", _LOCK_SECONDS))
            if not alone:
                raise InputError(f"Another cjko is at work in {self.folder}. Wait for it, or give another out=.")
            for leftover in self.trials.glob(".*.partial"):
                shutil.rmtree(leftover, ignore_errors=True)
            for leftover in self.folder.glob(".*.partial"):
                leftover.unlink()
            if not self.exists():
                self.write("sweep.json", {"id": uuid.uuid4().hex, "exact_ids": True})
            yield

    def in_use(self) -> bool:
        """Whether a driver holds the folder. This writes nothing, so it works on somebody else's too."""
        return locks.is_locked(self.folder / ".lock")

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as fault:
            raise Error(
                f"Cannot write to {self.folder}: {fault.strerror or fault}. What is stored there is intact. "
                "Put that right, and the same command goes on where it stopped."
            ) from fault

    def write(self, name: str, content: Mapping[str, Any] | bytes) -> None:
        """Replace one file. A mapping is written as JSON, with the format's version."""
        if not isinstance(content, bytes):
            content = json.dumps({"format": FORMAT, **content}, indent=1, allow_nan=False).encode() + b"\n"
        with self.writing():
            (self.folder / name).parent.mkdir(exist_ok=True)
            write_atomically(self.folder / name, content)

    def publish(self, name: str, content: Mapping[str, Any]) -> dict[str, Any]:
        """Write an analysis, and return it just as a reader of its file would find it."""
        self.write(name, content)
        return self.read(name) or {}

    def read(self, name: str) -> dict[str, Any] | None:
        path = self.folder / name
        try:
            document: dict[str, Any] = json.loads(path.read_bytes())
            newer = document["format"] > FORMAT
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, TypeError, KeyError):
            raise InputError(f"{path} is damaged. Delete it and run the sweep again: the trials are kept.") from None
        if newer:
            raise InputError(f"{path} has format {document['format']}, and this cjko reads {FORMAT}. Upgrade cjko.")
        return document

    def ids(self) -> set[str]:
        with suppress(FileNotFoundError, NotADirectoryError):
            return {name for name in os.listdir(self.trials) if not name.startswith(".")}  # noqa: PTH208
        return set()

    def record(self, trial_id: str) -> dict[str, Any] | None:
        """A trial's result.json, or None if it or one of the files that it lists is missing or torn."""
        folder = f"{self.trials}/{trial_id}/"  # Plain text: pathlib would double the time that resuming takes.
        try:
            with open(folder + "result.json", "rb") as file:  # noqa: PTH123
                record: dict[str, Any] = json.load(file)
            whole = all(os.stat(folder + name).st_size == size for name, size in record["files"].items())  # noqa: PTH116
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return None
        return record if whole else None

    def outcome(self, trial_id: str) -> Outcome | None:
        if (record := self.record(trial_id)) is None:
            return None
        return Outcome.of(record["status"], record["error"], record["metrics"], self.code(trial_id, record))

    def code(self, trial_id: str, record: Mapping[str, Any]) -> str:
        """The digest of the solver that ran. The first release kept one among the versions alone."""
        return sys.intern(record.get("code") or self.versions(trial_id).get("cjko source", "unknown"))

    def versions(self, trial_id: str) -> dict[str, str]:
        with suppress(OSError, ValueError):
            return dict(json.loads((self.trials / trial_id / "versions.json").read_bytes()))
        return {}

    def history(self, trial_id: str) -> list[float]:
        """The convergence curve, which is empty for a trial without a plan."""
        return list(history_of(self.steps(trial_id)))

    def steps(self, trial_id: str) -> list[Step]:
        """The rows of history.csv. The last is the returned plan, and a trial without a plan has none."""
        try:
            with open(f"{self.trials}/{trial_id}/history.csv", "rb") as file:  # noqa: PTH123
                lines = file.read().splitlines()
        except FileNotFoundError:
            return []
        return [_step(line) for line in lines[1:]]

    def put(self, trial: Trial, name: str, delivery: Delivery, origin: Mapping[str, str]) -> None:
        config = yaml.dump(trial.config(), Dumper=_DUMPER, sort_keys=False, allow_unicode=True, encoding="utf-8")
        files = {**delivery.files, "config.yaml": config, "versions.json": versions_json()}
        record = {
            "format": FORMAT,
            "name": name,
            "status": delivery.outcome.status,
            "error": delivery.outcome.error,
            "metrics": delivery.outcome.metrics,
            "code": delivery.outcome.code,
            "origin": origin,
            "settings": trial.params(),
            "finished": time.time_ns() // 1_000_000,
            "files": {name: len(content) for name, content in files.items()},
        }
        partial, failed_before, final = (self.trials / name for name in (_partial(), _partial(), trial.id))
        try:
            with self.writing():
                partial.mkdir()
                for file, content in (*files.items(), ("result.json", json.dumps(record, indent=1).encode())):
                    (partial / file).write_bytes(content)
                with suppress(FileNotFoundError):
                    rename(final, failed_before)
                rename(partial, final)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
            shutil.rmtree(failed_before, ignore_errors=True)

    def set_aside(self, trial_id: str, shelf: str) -> None:
        """Move a trial's folder out of the way and keep it: its damage may be an edit, or its old plan the better."""
        with self.writing():
            (self.folder / shelf).mkdir(exist_ok=True)
            rename(self.trials / trial_id, self.folder / shelf / f"{trial_id}-{secrets.token_hex(2)}")


def check_folder(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {folder}: {nearest} is read-only.")


def _step(line: bytes) -> Step:
    _, cost, *timing = line.split(b",")
    if not timing:  # Earlier releases kept the cost alone.
        return Step(float(cost), None, False)
    seconds, certified = timing
    return Step(float(cost), float(seconds), certified == b"true")


def _partial() -> str:
    return f".{secrets.token_hex(6)}.partial"
