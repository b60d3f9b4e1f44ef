"""`cjko init`: a config for the user's own files, or an example network with one."""

import json
import os
from argparse import Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cjko.errors import Faults, InputError, count, gathering, listing, shell_word
from cjko.files.reading import examine
from cjko.files.results import write_files
from cjko.files.tables.table_set import TableSet
from cjko.model.diagnostics import sizes_of
from cjko_sweep.cli.check import warnings_about
from cjko_sweep.cli.config_text import config_for, doubts_in
from cjko_sweep.cli.example import chain_files, example_files, growth_files
from cjko_sweep.cli.terminal import program, say
from cjko_sweep.settings.keys import READING
from cjko_sweep.settings.request import compose
from cjko_sweep.store.folder import check_folder

CONFIG = "config.yaml"
GROWTH = "growth"
CHAIN = "chain"
_REMARKS_SHOWN = 5
_MOST_STEPS_UP = 2  # Data that lies further from the config is unlikely to be moved along with it.


def run(arguments: Namespace) -> int:
    folder = Path(arguments.folder).expanduser()
    is_own = arguments.source is not None
    allowed = READING if is_own else ("seed",)
    with gathering() as faults:
        supplied = {"data": [arguments.source]} if is_own else None
        request = compose(arguments.overrides, arguments.config, faults, supplied)
        takes = "only the keys for reading tables" if is_own else "seed= alone"
        faults += [f"cjko init takes {takes}. Put {key} in the {CONFIG}." for key in request.typed - {*allowed}]
        faults += [f"{key} has several values. Give one." for key in READING if len(request.axes.get(key, ())) > 1]
        check_folder(folder)
    given = {key: request.axes[key][0] for key in allowed if request.axes.get(key, [None])[0] is not None}
    if is_own:
        _write_config(folder, Path(arguments.source), given)
    else:
        _write_example(folder, given.get("seed", 0))
    return 0


def _write_example(folder: Path, seed: int) -> None:
    files = example_files(seed)
    others = {f"{GROWTH}/{name}": content for name, content in growth_files().items()}
    others |= {f"{CHAIN}/{name}": content for name, content in chain_files(seed).items()}
    _write_new(folder, files | others)
    say(
        f"Wrote an invented network to {folder}: {listing(list(files))}.",
        "Put your own figures in the tables, or try it as it is:",
        "",
        _command("calibrate", folder),
        "",
        "The same towns, with demand that grows and sites that open in stages:",
        "",
        _command("solve", folder / GROWTH),
        "",
        "And with three products, and the suppliers that feed the sites:",
        "",
        _command("solve", folder / CHAIN),
    )


def _write_config(folder: Path, source: Path, given: Mapping[str, Any]) -> None:
    table_set = examine(source, recognise=True, **given)
    faults = list(dict.fromkeys(table_set.reading.faults))
    accounts = table_set.accounts.values()
    if faults and not any(account.source or account.doubts for account in accounts):
        raise InputError(*faults)
    _write_new(folder, {CONFIG: config_for(_seen_from(folder, source.expanduser()), table_set, given).encode()})
    say(f"Wrote {folder / CONFIG} for {source}, which stays as it is.")
    say(*(f"  {account.table}: {account.source}" for account in accounts if account.source))
    if table_set.left_out:
        say(f"  not used: {listing(table_set.left_out)}")
    say("", *_verdict(folder / CONFIG, table_set), "", "See what is read from where:", "", _command("check", folder))


def _verdict(config: Path, found: TableSet) -> Iterator[str]:
    """Whether the config works as it was written, and what is left to decide in it."""
    faults = Faults()
    instance = None
    with faults.noted():
        axes = compose([], config, faults).axes
        options = {key: axes[key][0] for key in READING if key in axes and axes[key][0] is not None}
        tried = examine(axes["data"][0], **options)
        faults += tried.reading.faults
        instance = tried.instance
    if instance:
        yield f"The config was tried, and reads {sizes_of(instance)}."
    remarks = warnings_about(instance) if instance else list(dict.fromkeys(faults))
    if remarks:
        lead = "It has" if instance else "The config was tried, and the files cannot be read yet. They have"
        yield f"{lead} {count(len(remarks), 'warning' if instance else 'fault')}:"
        yield from (f"  - {remark}" for remark in remarks[:_REMARKS_SHOWN])
    doubts = doubts_in(found)
    if any(doubts.values()):
        yield "Left to decide, and marked in the config:"
    elif instance:
        yield "Nothing is left to decide."
    for table, keys in doubts.items():
        for key, choices in keys.items():
            yield f"  tables.{table}.{key}: {listing([json.dumps(each, ensure_ascii=False) for each in choices], 4)}?"


def _seen_from(folder: Path, source: Path) -> str:
    """The path as the config must give it. A config takes ".." by the letter, so links are followed first."""
    absolute = source.parent.resolve() / source.name if source.is_file() else source.resolve()
    start = Path(os.path.normpath(folder.absolute()))
    if start != folder.resolve() or start.anchor != absolute.anchor:
        return str(absolute)
    relative = Path(os.path.relpath(absolute, start))
    is_near = relative.parts.count("..") <= _MOST_STEPS_UP and not str(relative).startswith("~")
    return relative.as_posix() if is_near else str(absolute)


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already holds {listing(taken)}. Give a new folder, so that nothing is overwritten.")
    write_files(folder, files)


def _command(name: str, folder: Path) -> str:
    return f"  {program()} {name} --config {shell_word(str(folder / CONFIG))}"
