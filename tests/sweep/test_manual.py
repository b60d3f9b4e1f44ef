"""The commands in the README and in docs/ run as written, with the files that their page says to save.

Those that read or solve once are run. Studies get --dry-run, and the rest have their flags and keys checked.
"""

import re
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from cjko.errors import gathering
from cjko_sweep import cli
from cjko_sweep.settings.request import compose
from samples import ROOT, write_tables

PAGES = {path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
ADDED = {"init": [], "check": [], "solve": ["time_limit=1"]}
ADDED |= {study: ["--dry-run"] for study in ("sweep", "tune", "calibrate")}
PLACEHOLDER = re.compile(r"\b(DIR|FILE|FOLDER|PATH|COMMAND|SECONDS|HOST|KEY|NAME)\b|…")


def commands(page, program):
    """The words of each command in a block of shell or between backticks, in the order of the page."""
    text = re.sub(r"(?ms)^```(?!sh|console)\w+\n.*?^```$", "", PAGES[page])
    in_block = rf"^(?:\w*\$ )?({program} [^`\n]*)$"
    for block, inline in re.findall(rf"(?ms)^```\w+\n(.*?)^```$|`({program} [^`]+)`", text):
        if "$ " in block:  # The other lines are its output.
            block = "\n".join(line for line in block.splitlines() if "$ " in line)
        for line in filter(None, [inline, *re.findall(in_block, block, re.MULTILINE)]):
            yield shlex.split(line, comments=True)


def whole_commands(page):
    """Without those that only name a command or a flag, or have a place to fill in."""
    for words in commands(page, "cjko"):
        if len(words) > 2 and not PLACEHOLDER.search(" ".join(words)) and not words[-1].startswith("--"):
            yield words[1:]
        elif words[-1] == "--dry-run":
            yield words[1:-1]


def block(page, language, containing):
    return next(text for text in re.findall(rf"(?s)```{language}\n(.*?)```", PAGES[page]) if containing in text)


def write_example_files(page):
    """What the page takes its reader to have."""
    Path("my_solver.py").write_text(block("own_solver.md", "python", "def greedy"))
    if page == "comparing.md":
        Path("my_solver.py").write_text(block(page, "python", "def restarts"))
        Path("study.yaml").write_text(block(page, "yaml", "best_known"))
        Path("orlib").mkdir()
        Path("orlib/cap1.txt").write_text("2 1\n10 5\n10 6\n4\n1 2\n")
        Path("orlib/optima.csv").write_text("instance,optimum\ncap1,6\n")
    elif page == "sweeps.md":
        Path("study.yaml").write_text(block(page, "yaml", "cases"))
        shutil.copytree(write_tables("north"), "south")
    elif page == "data.md":
        titles, _, *lines = block(page, "text", "orders_2025.csv").splitlines()
        Path("exports").mkdir()
        for title in re.finditer(r"(\S+) *", titles):
            end = title.end() if title.end() < len(titles) else None
            Path("exports", title[1]).write_text("\n".join(line[title.start() : end].strip() for line in lines))


@pytest.mark.parametrize("page", sorted(page for page in PAGES if any(whole_commands(page))))
def test_the_commands_of_a_page_run(page, cjko, monkeypatch):
    monkeypatch.delitem(sys.modules, "my_solver", raising=False)
    write_example_files(page)
    for name, *words in whole_commands(page):
        if name not in ADDED:
            arguments = cli._parse([name, *words])
            if name != "cluster":
                with gathering() as faults:
                    compose([word for word in arguments.overrides if "=" in word], arguments.config, faults)
            continue
        status, _, err = cjko(name, *words, *ADDED[name])
        assert status == 0, f"cjko {name} {shlex.join(words)}\n{err}"
        if page == "data.md" and name == "init":  # The page then settles the doubts.
            Path("study/config.yaml").write_text(block(page, "yaml", "../exports"))


def test_the_commands_are_found():
    assert sum(len(list(whole_commands(page))) for page in PAGES) > 30


def test_what_the_pages_say_to_make_or_install_exists():
    targets = set(re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text()))
    made = {word for page in PAGES for words in commands(page, "make") for word in words[1:] if "=" not in word}
    assert "test" in made and made <= targets
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    installed = {words[-1] for page in PAGES for words in commands(page, "pip")}
    assert "." in installed and installed <= {".", *(f".[{extra}]" for extra in extras)}
