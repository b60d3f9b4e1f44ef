"""The chosen plan's files, at the top of the folder."""

from collections.abc import Mapping

from cjko.files.exports import EXPORTS
from cjko.files.results import CSV_FILES
from cjko_sweep.store.folder import Store

_OF_THE_TRIAL = ("plan.json", *CSV_FILES)


def publish_plan(store: Store, trial: str | None, exports: Mapping[str, bytes]) -> None:
    """A file that is there already, and may have been edited, is kept aside if it differs."""
    paths = [store.trials / trial / name for name in _OF_THE_TRIAL] if trial else []
    files = {path.name: path.read_bytes() for path in paths if path.is_file()}
    files |= exports
    for name in (*EXPORTS, *_OF_THE_TRIAL):
        content = files.get(name)
        if (old := store.folder / name).is_file() and old.read_bytes() != content:
            with store.writing():
                old.replace(old.with_name(f"previous_{old.name}"))
        if content:
            store.write(name, content)
