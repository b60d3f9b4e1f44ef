"""Names are text, and are matched without regard to case, spacing or a spreadsheet's ".0"."""

import re
import unicodedata
from collections.abc import Iterable

from cjko.errors import InputError, suggest
from cjko.files.writing import without_guard

_WHOLE = re.compile(r"(0|[1-9]\d*)[.,]0{1,2}")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))


def tidy(name: str) -> str:
    """The name as it is shown."""
    name = without_guard(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).strip())
    return whole[1] if (whole := _WHOLE.fullmatch(name)) else name


def name_key(name: str) -> str:
    return " ".join(tidy(name).casefold().split())


class Names:
    """The position of each name in a list."""

    def __init__(self, noun: str, names: Iterable[str], source: str) -> None:
        self.noun, self.names, self.source = noun, tuple(names), source
        self._exact = {name: position for position, name in enumerate(self.names)}
        self._loose = {name_key(name): position for position, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: object) -> bool:
        return name_key(str(name)) in self._loose

    def __getitem__(self, name: object) -> int:
        position = self._exact.get(str(name), self._loose.get(name_key(str(name))))
        if position is None:
            raise InputError(f'{self.source} has no {self.noun} "{name}".{suggest(str(name), self.names, cutoff=0)}')
        return position
