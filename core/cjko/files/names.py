"""Names are text, and are matched without regard to case, spacing or a spreadsheet's ".0"."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from cjko.errors import InputError, suggest
from cjko.files.writing import without_guard

_WHOLE = re.compile(r"(0|[1-9]\d*)[.,]0{1,2}")
_SHORTEST_WORD = 4  # Shorter names are codes, and LAX is no slip for LAS.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))


def tidy(name: str) -> str:
    """The name as it is shown."""
    name = without_guard(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).strip())
    return whole[1] if (whole := _WHOLE.fullmatch(name)) else name


def name_key(name: str) -> str:
    return " ".join(tidy(name).casefold().split())


class Names:
    """The position of each name in a list.

    Attributes:
        aliases: The same list as other columns spell it, such as the ids beside the names, by their header.
    """

    def __init__(
        self,
        noun: str,
        names: Iterable[str],
        source: str,
        aliases: Mapping[str, Sequence[str]] | None = None,
        left_out: Iterable[str] = (),
    ) -> None:
        self.noun = noun
        self.names = tuple(names)
        self.source = source
        self.aliases = {header: Names(noun, spelled, source) for header, spelled in (aliases or {}).items()}
        self._exact = {name: position for position, name in enumerate(self.names)}
        self._loose = {name_key(name): position for position, name in enumerate(self.names)}
        self._left_out = {name_key(name) for name in left_out}

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: object) -> bool:
        """Whether the list's table has this name at all: in any spelling, or in a row that the user left out."""
        key = name_key(str(name))
        return (
            key in self._loose or key in self._left_out or any(key in alias._loose for alias in self.aliases.values())
        )

    def __getitem__(self, name: object) -> int:
        position = self.get(str(name))
        if position is None:
            raise InputError(f'{self.source} has no {self.noun} "{name}".{suggest(str(name), self.names, cutoff=0)}')
        return position

    @property
    def all_spellings(self) -> tuple[str, ...]:
        return sum((alias.names for alias in self.aliases.values()), self.names)

    def get(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        return self._loose.get(name_key(name))

    def is_left_out(self, name: str) -> bool:
        return name_key(name) in self._left_out

    def only(self, positions: Sequence[int]) -> "Names":
        """Those at these positions. The others count as left out."""
        names = [self.names[position] for position in positions]
        aliases = {header: alias.only(positions).names for header, alias in self.aliases.items()}
        return Names(self.noun, names, self.source, aliases, [*self._left_out, *self.all_spellings])

    def spelled_as(self, names: Sequence[str]) -> "Names":
        """This list, or the alias that has more of these names."""
        if not self.aliases:
            return self
        return max(self, *self.aliases.values(), key=lambda known: sum(known.get(name) is not None for name in names))


def both_names(first: Names, second: Names) -> Names:
    """Every spelling of two lists, for asking whether a text is in either."""
    return Names("name", (*first.all_spellings, *second.all_spellings), "")


def near_twins(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For each name that is one slip of the pen from a known one, that one. "Store 12" and "Store 13" are no slip."""
    twins = {form: name for name in known for form in _slips(name)}
    found = {}
    for name in names:
        for form in _slips(name):
            if form in twins:
                found[name] = twins[form]
                break
    return found


def _slips(name: str) -> list[tuple[tuple[str, ...], str]]:
    """The name's numbers and lone letters, with its other letters: all of them, or all but one."""
    plain = "".join(
        letter for letter in unicodedata.normalize("NFKD", name_key(name)) if not unicodedata.combining(letter)
    )
    words = re.findall(r"\d+|[^\W\d_]+", plain)
    marks = tuple(word.lstrip("0") for word in words if word.isdigit() or len(word) == 1)
    letters = "".join(word for word in words if not word.isdigit() and len(word) > 1)
    if len(letters) < _SHORTEST_WORD:
        return [(marks, "".join(sorted(letters)))]
    return [(marks, letters), *((marks, letters[:gap] + letters[gap + 1 :]) for gap in range(len(letters)))]
