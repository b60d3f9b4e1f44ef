"""`cjko compare`: a paper's tables from the sweeps in some folders. It solves nothing."""

from argparse import Namespace
from pathlib import Path

from cjko.errors import InputError
from cjko.files.best_known import read_best_known
from cjko_sweep.cli.terminal import say, table
from cjko_sweep.report.comparison import FIGURES, FILE, write_comparison
from cjko_sweep.report.comparison_tables import comparison_tables
from cjko_sweep.studies.comparison import friedman_line

_MOST_ROWS = 60
_BEST_KNOWN = "best_known="


def run(arguments: Namespace) -> int:
    words = [arguments.folder, *arguments.overrides]
    known = [word.removeprefix(_BEST_KNOWN) for word in words if word.startswith(_BEST_KNOWN)]
    folders = [Path(word).expanduser() for word in words if not word.startswith(_BEST_KNOWN)]
    if arguments.config or not folders or any("=" in str(folder) and not folder.exists() for folder in folders):
        raise InputError("cjko compare takes the folders of sweeps, and no setting but best_known=FILE.")
    found = write_comparison(folders, read_best_known(Path(known[-1]).expanduser()) if known else ())

    tables = comparison_tables(found)
    for content in filter(lambda content: content.rows, reversed(tables)):
        say(content.title, table(content.header, content.texts()[:_MOST_ROWS]))
        if len(content.rows) > _MOST_ROWS:
            say(f"And {len(content.rows) - _MOST_ROWS:,} more rows.")
        say("")
    say(*found["verdict"], *friedman_line(found), *found["notes"], "")
    say(*(f"Wrote {folders[0] / content.name}.tex, .md and .csv" for content in tables))
    say(*(f"Wrote {folders[0] / name}.pdf and .png" for name in FIGURES if (folders[0] / f"{name}.pdf").exists()))
    say(f"Wrote {folders[0] / FILE}")
    return 0
