"""report.html and its figures. Drawing is imported only when a report is out of date."""

import hashlib
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from cjko_sweep.store.inputs import kept_labels
from cjko_sweep.store.table import Study

_LAYOUT = 4  # Raising it has the pages that are stored written anew.
_PARTS = ("figures", "report.json")


def refresh_report(study: Study) -> None:
    with suppress(OSError), (study.store.folder / "report.html").open("rb") as page:
        if stamp(study).encode() in page.read(500) and all((study.store.folder / name).exists() for name in _PARTS):
            return
    from cjko_sweep.report.page import write_report

    write_report(study)


def stamp(study: Study) -> str:
    """A digest of all that a report shows, which the page carries in its head."""
    analyses = [analysis(study, name) for name in ("taguchi.json", "tuning.json", "calibration.json")]
    analyses.append({"best_known": study.best_known})
    networks = dict.fromkeys(setup["network"] for setup in study.grid.setups if setup.get("network"))
    analyses.append({network: kept_labels(study.store, network) for network in networks})
    digest = hashlib.sha256(repr([version("cjko"), _LAYOUT, study.store.name, study.grid.digest, analyses]).encode())
    for row in study.rows:
        digest.update(repr((row.trial.id, row.outcome.status, row.outcome["solve_seconds"])).encode())
    return digest.hexdigest()[:20]


def analysis(study: Study, name: str) -> dict[str, Any] | None:
    """taguchi.json, tuning.json or calibration.json, if it is about the latest grid."""
    found = study.store.read(name)
    if found and found.get("grid") == study.grid.digest:
        return found
    return None
