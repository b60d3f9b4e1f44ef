"""The chosen plan's files, at the top of the folder."""

from collections.abc import Mapping

from cjko.files.exports import EXPORTS
from cjko_sweep.store.folder import Store

_OF_THE_TRIAL = ("plan.json", "plan_sites.csv", "plan_shares.csv")


def publish_plan(store: Store, trial: str | None, exports: Mapping[str, bytes]) -> None:
    """A file that is there already, and may have been edited, is kept aside if it differs."""
    files = {name: (store.trials / trial / name).read_bytes() for name in _OF_THE_TRIAL} if trial else {}
    files |= exports
    for name in (*EXPORTS, *_OF_THE_TRIAL):
        content = files.get(name)
        if (old := store.folder / name).is_file() and old.read_bytes() != content:
            with store.writing():
                old.replace(old.with_name(f"previous_{old.name}"))
        if content:
            store.write(name, content)
