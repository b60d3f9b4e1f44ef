"""Ending the processes that we started, with all of theirs."""

from collections.abc import Iterable
from contextlib import suppress

import psutil


def family(parents: Iterable[psutil.Process]) -> set[psutil.Process]:
    members = set(parents)
    for parent in list(members):
        with suppress(psutil.Error):
            members.update(parent.children(recursive=True))
    return members


def kill(processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes.intersection(psutil.Process().children()), timeout=2)
