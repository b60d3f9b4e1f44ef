"""The currencies that cells and headers state. All the money of a network must be in one."""

import re
import unicodedata
from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from cjko.errors import InputError

# The signs that each currency is written with. Several share one.
_SIGNS = {
    "USD": "$ US$", "EUR": "€", "GBP": "£", "CHF": "Fr.", "JPY": "¥ ￥ 円", "CNY": "¥ ￥ 元", "INR": "₹ Rs Rs.",
    "CAD": "$ C$ CA$", "AUD": "$ A$ AU$", "NZD": "$ NZ$", "SGD": "$ S$", "HKD": "$ HK$", "BRL": "$ R$",
    "MXN": "$ MX$", "HUF": "Ft", "PLN": "zł", "CZK": "Kč", "SEK": "kr kr.", "NOK": "kr kr.", "DKK": "kr kr.",
    "RUB": "₽ руб руб.", "TRY": "₺", "ZAR": "", "RON": "lei", "KRW": "₩", "THB": "฿", "ILS": "₪", "VND": "₫",
    "UAH": "₴", "NGN": "₦", "PHP": "₱", "TWD": "$ NT$", "ARS": "$", "CLP": "$", "COP": "$", "ISK": "kr kr.",
    "IDR": "", "MYR": "", "AED": "", "SAR": "", "EGP": "", "KES": "", "BGN": "", "PKR": "Rs Rs.", "BDT": "৳",
}  # fmt: skip
CODE = rf"(?:{'|'.join(_SIGNS)}|Ft|zł|Kč|kr\.?|Fr\.|Rs\.?|lei|руб\.?|円|元)"
CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{CODE})"
_ALSO_WORDS = ("try", "rub", "ron", "cop", "ars", "sar")
_NAMED = {"euro": "EUR", "euros": "EUR", "teur": "EUR", "keur": "EUR", "kusd": "USD", "dollars": "$"}


def is_money(texts: list[str]) -> bool:
    found = pc.match_substring_regex(pa.array(texts, pa.string()), rf"(?:^|\PL){CURRENCY}(?:\PL|$)")
    return bool(pc.any(found).as_py())


def currencies_in_cells(texts: pa.Array) -> dict[str, int]:
    """Each sign or code, with the position of the first cell that has it."""
    if not re.search(rb"[$A-DF-Za-df-z\x80-\xff]", texts.buffers()[2] or b""):
        return {}
    found = pc.struct_field(pc.extract_regex(texts, f"(?P<sign>{CURRENCY})"), "sign")
    found = pc.replace_substring_regex(found, r"^[KMBT](\p{Sc})", r"\1")  # As in 300K€.
    return {sign: pc.index(found, sign).as_py() for sign in found.drop_null().unique().to_pylist()}


def currency_in_header(header: str) -> str | None:
    for word in re.findall(r"[^\W\d_]+", header):
        if word in _SIGNS or (word.upper() in _SIGNS and word.casefold() not in _ALSO_WORDS):
            return word.upper()
        if word.casefold() in _NAMED:
            return _NAMED[word.casefold()]
    if dollar := re.search(r"\b(US|CA?|AU?|NZ|S|HK|R|MX)\$", header):
        return dollar[0]
    if bracketed := re.search(r"[(\[](Ft|zł|Kč|kr|lei)\b", header):
        return bracketed[1]
    return next((letter for letter in header if unicodedata.category(letter) == "Sc"), None)


def one_currency(places: Mapping[str, str]) -> str | None:
    """The first of the signs and codes, if they can all mean one currency. `places` says where each was seen."""
    signs = list(places)
    for position, sign in enumerate(signs):
        for earlier in signs[:position]:
            if not _meanings(sign) & _meanings(earlier):
                raise InputError(
                    f"The money mixes the currencies {earlier} and {sign}: {earlier} is in {places[earlier]}, "
                    f"and {sign} in {places[sign]}. Convert the amounts to one."
                )
    return next(iter(signs), None)


def _meanings(sign: str) -> set[str]:
    return {code for code, signs in _SIGNS.items() if sign in (code, *signs.split())} or {sign}
