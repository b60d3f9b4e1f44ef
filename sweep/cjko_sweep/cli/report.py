"""`cjko report`."""

from argparse import Namespace
from pathlib import Path

from cjko.errors import InputError
from cjko_sweep.cli.terminal import say
from cjko_sweep.report.page import write_report
from cjko_sweep.store.table import Study


def run(arguments: Namespace) -> int:
    if arguments.overrides or arguments.config:
        raise InputError("cjko report takes one folder and no settings: it shows what is stored there.")
    study = Study.load(Path(arguments.folder).expanduser())
    say(*write_report(study), "", f"Wrote {study.store.folder / 'report.html'}, and its figures as PNG and PDF.")
    return 0
