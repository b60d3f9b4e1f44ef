"""A copy of the networks and the test demand in a sweep's folder, so that its report needs nothing else."""

import io
import zipfile
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError
from cjko.files.arrays import read_json_instance
from cjko.model.instance import Floats, Instance
from cjko_sweep.grid.blocks import TrialGrid
from cjko_sweep.grid.sources import Sources, coordinates, instance_of, labels_digest
from cjko_sweep.grid.trial import Trial
from cjko_sweep.store.folder import Store


class LaterDemand(NamedTuple):
    """The test demand that a sweep keeps a copy of, with the label of each scenario."""

    demand: Floats
    labels: tuple[str, ...]


def keep_inputs(store: Store, grid: TrialGrid, sources: Sources) -> None:
    """The copies are named by their content, so each is written once, or when its labels change. A fold needs none."""
    for digest, network in sources.networks.items():
        labels = labels_digest(network)
        if kept_labels(store, digest) != labels:
            with store.writing():
                (store.folder / _network_file(digest)).unlink(missing_ok=True)
        if (places := coordinates(network)) or labels or kept_labels(store, digest):
            store.write(f"networks/{digest}.json", {**places, "labels": labels})
    for setup in (setup for setup in grid.setups if setup.get("fold") is None):
        network_file = _network_file(setup.get("network"))
        test_file = _test_file(setup.get("test"))
        if setup.get("network") in sources.networks and not (store.folder / network_file).exists():
            sources.networks[setup["network"]].save(store.folder / network_file)
        if setup.get("test") in sources.test_labels and not (store.folder / test_file).exists():
            content = io.BytesIO()
            test = setup["test"]
            np.savez(content, demand=sources.tests[test], labels=np.array(sources.test_labels[test]))
            store.write(test_file, content.getvalue())


def kept_labels(store: Store, digest: str | None) -> str | None:
    """A digest of what a report shows of a network, though it changes no trial."""
    return (store.read(f"networks/{digest}.json") or {}).get("labels")


def kept_instance(store: Store, trial: Trial) -> Instance | None:
    """None if the folder has no sound copy, as one of the first release has not."""
    if trial["network"] is None:
        return instance_of(trial, None)
    with suppress(InputError, OSError):
        return instance_of(trial, read_json_instance(store.folder / _network_file(trial["network"]), None))
    return None


def kept_test(store: Store, trial: Trial) -> LaterDemand | None:
    unusable = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
    with suppress(*unusable), np.load(store.folder / _test_file(trial["test"])) as arrays:
        return LaterDemand(arrays["demand"], tuple(arrays["labels"].tolist()))
    return None


def _network_file(digest: str | None) -> str:
    return f"networks/{digest}.whole.json"


def _test_file(digest: str | None) -> str:
    return f"networks/{digest}.test.npz"
