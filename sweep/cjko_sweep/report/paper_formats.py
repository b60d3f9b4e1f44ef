"""A table as LaTeX, Markdown and CSV. Whatever a user's names hold, they stay text in each."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cjko.files.writing import csv_bytes

MISSING = "–"
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    MISSING: "--",
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # At the start of a row, they would be read as part of the line break.
}
# An underscore within a word marks nothing up, and most keys have one.
_MARKDOWN = re.compile(r"[\\`*\[\]|~!$#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


class Number(NamedTuple):
    """A cell with a number: in full for a program, and rounded for a reader."""

    value: float | None
    text: str


Cell = str | Number


class PaperTable(NamedTuple):
    """A table that can be written in each format. Its name is that of its files."""

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def texts(self) -> list[list[str]]:
        return [[cell if isinstance(cell, str) else cell.text for cell in row] for row in self.rows]

    def files(self) -> dict[str, bytes]:
        values = [[cell if isinstance(cell, str) else cell.value for cell in row] for row in self.rows]
        return {
            f"{self.name}.tex": self._latex().encode(errors="replace"),
            f"{self.name}.md": self._markdown().encode(errors="replace"),
            f"{self.name}.csv": csv_bytes(self.header, values),
        }

    def _numeric(self) -> list[bool]:
        first = self.rows[0] if self.rows else self.header
        return [isinstance(cell, Number) for cell in first]

    def _latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(_as_latex, cells)) + r" \\"

        alignment = "".join("r" if numeric else "l" for numeric in self._numeric())
        lines = [rf"% {self.title}. It needs \usepackage{{booktabs}}.", rf"\begin{{tabular}}{{{alignment}}}"]
        lines += [r"\toprule", line(self.header), r"\midrule", *map(line, self.texts())]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])

    def _markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return "| " + " | ".join(map(_as_markdown, cells)) + " |"

        alignment = "|" + "".join("--:|" if numeric else ":--|" for numeric in self._numeric())
        return "\n".join([line(self.header), alignment, *map(line, self.texts()), ""])


def _on_one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _as_latex(text: str) -> str:
    parted = re.split(r"(?<=-)(?=-)|(?<=')(?=')", _on_one_line(text))  # Two of these in a row would make one sign.
    return "{}".join("".join(_LATEX.get(letter, letter) for letter in part) for part in parted)


def _as_markdown(text: str) -> str:
    escaped = _MARKDOWN.sub(lambda found: f"\\{found[0]}", _on_one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
