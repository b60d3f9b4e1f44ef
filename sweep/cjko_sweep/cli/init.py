"""`cjko init`."""

import os
import shlex
from argparse import Namespace
from pathlib import Path

from cjko.errors import InputError, gathering, listing
from cjko.files.results import write_files
from cjko_sweep.cli.example import example_files
from cjko_sweep.cli.terminal import program, say
from cjko_sweep.settings.request import compose
from cjko_sweep.store.folder import check_folder


def run(arguments: Namespace) -> int:
    folder = Path(arguments.folder).expanduser()
    with gathering() as faults:
        request = compose(arguments.overrides, arguments.config, faults)
        faults += [f"cjko init takes seed= alone. Put {key} in the config.yaml." for key in request.typed - {"seed"}]
        check_folder(folder)
    files = example_files(request.axes.get("seed", [0])[0])
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already holds {listing(taken)}. Give a new folder, so that nothing is overwritten.")
    write_files(folder, files)
    config = shlex.quote(str(folder / "config.yaml"))
    say(
        f"Wrote an invented network to {folder}: {listing(list(files))}.",
        "Put your own figures in the tables, or try it as it is:",
        "",
        f"  {program()} calibrate --config {config}",
    )
    return 0
