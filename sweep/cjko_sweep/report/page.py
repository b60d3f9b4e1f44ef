"""Puts the report together, and writes it."""

import base64
import hashlib
from collections.abc import Mapping
from importlib.metadata import version
from importlib.resources import files
from pathlib import PurePath
from typing import Any

import jinja2

from cjko_sweep.grid.grouping import grouped
from cjko_sweep.report import stamp
from cjko_sweep.report.canvas import Chart, rendered, styled
from cjko_sweep.report.contents import contents
from cjko_sweep.report.tips import spots
from cjko_sweep.store.table import Study
from cjko_sweep.studies.summary import state

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True)
_SCRIPT = (files(__package__) / "templates" / "page.js").read_text("utf-8")
_PIXELS_AN_INCH = 110


def write_report(study: Study) -> list[str]:
    """Write report.html and figures/. Returns the answer that it opens with."""
    figures: dict[str, bytes] = {}

    def picture(chart: Chart) -> dict[str, Any]:
        drawn = rendered(chart.figure)
        figures.update({f"{chart.name}.{suffix}": content for suffix, content in drawn.items()})
        width = round(_PIXELS_AN_INCH * chart.figure.get_figwidth())
        png = base64.b64encode(drawn["png"]).decode()
        return chart._asdict() | {"width": width, "png": png, "spots": spots(chart.figure)}

    with styled():
        answer, sections, kind = contents(study)
        page = _TEMPLATES.get_template("page.html").render(
            name=study.store.name,
            kind=kind,
            stamp=stamp(study),
            version=version("cjko"),
            answer=answer if kind == "sweep" else (),
            state=state(study),
            complete=len(study.rows) == study.size and not study.failures and not study.codes,
            sections=sections,
            troubles=_troubles(study),
            picture=picture,
            script=_SCRIPT,
            # The page may run this script and no other, whatever a user's names hold.
            script_digest=base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode(),
        )
    _replace_figures(study, figures)
    study.store.write("report.json", {"answer": answer})
    study.store.write("report.html", page.encode(errors="replace"))
    return answer


def _troubles(study: Study) -> list[tuple[str, str, list[tuple[str, str]]]]:
    """Every trial without a plan, under its status and reason."""
    rows = sorted((row for row in study.rows if row.outcome.status != "ok"), key=lambda row: row.outcome.final)
    return [
        (status, error or "", [(row.trial.id, study.grid.name_of(row.trial)) for row in same])
        for (status, error), same in grouped(rows, lambda row: (row.outcome.status, row.outcome.error)).items()
    ]


def _replace_figures(study: Study, figures: Mapping[str, bytes]) -> None:
    """Remove the last report's figures, which may show another grid, and leave a user's own files alone."""
    store = study.store
    with store.writing():
        (store.folder / "figures").mkdir(exist_ok=True)
        for stale in set((store.read("figures/.index.json") or {}).get("files", ())) - figures.keys():
            (store.folder / "figures" / PurePath(stale).name).unlink(missing_ok=True)
    store.write("figures/.index.json", {"files": list(figures)})
    for name, content in figures.items():
        store.write(f"figures/{name}", content)
