"""Starting processes apart from the terminal, and ending them with all of theirs."""

import subprocess
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import psutil

# For `Popen`. A child that is started so is spared the terminal's Ctrl-C, which is for the parent to handle.
APART: dict[str, Any] = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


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
