"""The `cjko` command. Each subcommand is a module with `run(arguments)`, imported only when it is the one asked for."""

import argparse
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from cjko_sweep.cli.terminal import note, showing_notices
from cjko_sweep.cli.usage import parser
from cjko_sweep.execution import interrupts, offline


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status: 0 done, 1 not all went well, 2 bad input, and 128 plus the signal's number if stopped."""
    _keep_every_letter()
    arguments = _parse(sys.argv[1:] if argv is None else argv)
    offline.go_offline()
    gc.set_threshold(20_000)  # At the usual 700, looking for garbage takes a fifth of the time of the imports.
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        return interrupts.exit_status()
    except BrokenPipeError:  # As in `cjko sweep --dry-run | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    finally:
        gc.freeze()  # Or the same search delays the exit.


def _keep_every_letter() -> None:
    """Into a file or a pipe, Windows would write in a code page that holds one alphabet."""
    encoding = "utf-8" if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ else None
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    main_parser = parser()
    arguments, rest = main_parser.parse_known_args(argv)  # argparse alone rejects overrides that follow a flag.
    if arguments.command is None:
        main_parser.print_help(sys.stderr)
        raise SystemExit(2)
    unknown = [word for word in rest if word.startswith("-")]
    if unknown and arguments.command != "cluster":  # That one passes them on to Ray.
        main_parser.error(f"cjko {arguments.command} does not take {unknown[0].partition('=')[0]}")
    arguments.overrides = [*arguments.overrides, *rest]
    return arguments


def _run(arguments: argparse.Namespace) -> int:
    from cjko.errors import Error, InputError
    from cjko_sweep.supported import check_installed

    try:
        check_installed("Python")
        with showing_notices():
            return int(importlib.import_module(f"cjko_sweep.cli.{arguments.command}").run(arguments))
    except Error as error:
        note(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
