"""From bytes on disk to text: size limits, byte-order marks, and one code page for a whole folder."""

import codecs
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cjko.errors import InputError

MOST_BYTES = 500_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# Latin code pages differ in a few letters only, which statistics on a handful of names cannot tell apart.
# The letters of one folder usually come from one language, though.
_ALPHABETS = {
    "cp1252": "äöüßé àâæçéèêëîïôœùûüÿ áéíñóúü áâãàçéêíóôõú àèéìíòóùúïüç åäöéæøü áðéíóúýþæö äöõüšž",
    "cp1250": "áéíóöőúüű ąćęłńóśźż áčďéěíňóřšťúůýžäľĺôŕ čćđšž ăâîşţ",
    "cp1254": "çğıi̇öşüâî",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
_CODE_PAGES = (
    *_ALPHABETS,
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"),
    *("mac_roman", "cp850", "cp852", "cp866"),
)
_SAMPLE = 2_000_000
_PADDING = re.compile(r'(?<=[^\0])\0++(?=[,;\t|"\r\n]|$)')  # Fixed-width exports fill their cells up with NULs.
_BINARY = re.compile(r"[\0-\x08]")


def check_file(path: Path) -> None:
    try:
        size = path.stat().st_size
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as fault:
        raise InputError(f"Cannot read {path}: {fault.strerror}.") from None
    if not path.is_file():
        raise InputError(f"{path} is not a file.")
    if size > MOST_BYTES:
        raise InputError(f"{path} has {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB.")


def read_bytes(path: Path) -> bytes:
    check_file(path)
    try:
        return path.read_bytes()
    except OSError as fault:
        raise InputError(f"Cannot read {path}: {fault.strerror}.") from None


def evident_encoding(content: bytes) -> str | None:
    """The Unicode encoding that the bytes themselves show, if any."""
    if marked := _marked_encoding(content):
        return marked
    even = content[:2000:2].count(0)
    odd = content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        # A stray byte among many sound letters is a fault to name. A code page would garble every name in silence.
        text = content[:_SAMPLE].decode(errors="replace")
        broken = text.count("\ufffd")
        foreign = len(text) - len(text.encode("ascii", "ignore"))
        return "utf-8" if foreign - broken >= max(4 * broken, 1) else None
    return "utf-8"


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)


def decode(path: Path, content: bytes, encoding: str) -> str:
    try:
        text = content.decode(_marked_encoding(content) or encoding)
    except LookupError:
        raise InputError(f'encoding is "{encoding}". Give the name of one, such as utf-8 or cp1250.') from None
    except UnicodeError as fault:
        line = content.count(b"\n", 0, getattr(fault, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: this is not {encoding} text. Name another with encoding=.") from None
    if "\0" in text:
        text = _PADDING.sub("", text)
        if _BINARY.search(text):
            raise InputError(f"{path} is not a text file. Save it as CSV, or give it its proper ending, such as .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def choose_code_page(contents: list[bytes], known_words: Iterable[str]) -> str:
    """The code page under which most words of these files match each other and the known ones, then the likeliest."""
    fields = {field for content in contents for field in re.split(rb'[,;\t\r\n"]+', _whole_lines(content))}
    sample = b"\n".join(sorted(field for field in fields if not field.isascii()))
    known = _foreign_words("\n".join(known_words))
    distinct = {}
    for page in _CODE_PAGES:
        try:
            distinct[page] = len(known | _foreign_words(sample.decode(page)))
        except UnicodeDecodeError:
            continue
    pages = [page for page, words in distinct.items() if words == min(distinct.values())]
    for page in pages:
        if _fits_one_language(sample.decode(page), _ALPHABETS.get(page, "")):
            return page
    if "cp1252" in pages and 3 * len(re.findall(rb"[\x80-\xff]", sample)) < len(re.findall(rb"[A-Za-z]", sample)):
        return "cp1252"
    from charset_normalizer import from_bytes

    likeliest = from_bytes(sample, cp_isolation=pages).best()
    return likeliest.encoding if likeliest else pages[0]


def _whole_lines(content: bytes) -> bytes:
    if len(content) <= _SAMPLE:
        return content
    return content[:_SAMPLE].rpartition(b"\n")[0]


def _foreign_words(text: str) -> set[str]:
    words = {word.strip() for word in unicodedata.normalize("NFC", text).casefold().split("\n")}
    return {word for word in words if not word.isascii()}


def _fits_one_language(text: str, alphabets: str) -> bool:
    letters = {letter for letter in text.lower() if not letter.isascii()} - set("€°\u00a0‘’“”–—")
    letters -= set() if re.search(r"£[^\W\d]", text) else {"£"}
    # Hungarian ő reads as õ in the western code page. Portuguese has that letter too, but only before an e.
    languages = [each for each in alphabets.split() if "ã" not in each or not re.search("õ(?!e)", text.lower())]
    return any(letters <= set(alphabet) for alphabet in languages)


def read_text(path: Path, encoding: str | None = None) -> str:
    content = read_bytes(path)
    return decode(path, content, encoding or evident_encoding(content) or choose_code_page([content], ()))


def read_json(path: Path, encoding: str | None = None) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            raise InputError(f'{path} gives "{Counter(key for key, _ in pairs).most_common(1)[0][0]}" twice.')
        return members

    try:
        document = json.loads(read_text(path, encoding), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as fault:
        raise InputError(f"{path}, line {fault.lineno}, column {fault.colno}: not JSON. {fault.msg}.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold one JSON object, in curly brackets.")
    return document
