"""Which table a file or a sheet of any name seems to hold. That is too little to read it by, but enough to propose."""

from cjko.files.cells.grid import Grid
from cjko.files.names import name_key
from cjko.files.values import headers
from cjko.files.values.dates import is_written_date

_TOP_ROWS = 12
_LEFT_COLUMNS = 60
_WORDS = {
    "lanes": {"lane", "route", "freight", "transport", "distance", "rate", "tariff"},
    "demand": {"demand", "order", "sale", "shipment", "history"},
    "sites": {"site", "warehouse", "facility", "facilitie", "depot", "plant", "dc"},
    "customers": {"customer", "client", "store"},
}


def table_by_name(name: str) -> str | None:
    """As in "Orders 2024" or "depot_list"."""
    words = {word.removesuffix("s") for word in headers.header_words(name)} | set(headers.header_words(name))
    return next((table for table, telling in _WORDS.items() if words & telling), None)


def table_by_headers(grid: Grid) -> str | None:
    top = grid[:_TOP_ROWS, :_LEFT_COLUMNS].distinct()[0]
    keys = {headers.header_key(text) for text in top}

    def has(table: str, *roles: str) -> bool:
        return any(keys.intersection(headers.ROLES[table][role]) for role in roles)

    if has("sites", "opening_cost", "capacity"):
        return "sites"
    if sum(not name_key(text).replace(".", "").isdigit() and is_written_date(text) for text in top) > 1:
        return "demand"
    if has("lanes", "site") and has("lanes", "cost", "distance"):
        return "lanes"
    if has("demand", "customer") and has("demand", "date"):
        return "demand"
    if has("customers", "customer") and has("customers", "lat", "shortage_penalty"):
        return "customers"
    return "demand" if has("demand", "demand") else None


def has_coordinates(grid: Grid) -> bool:
    top = grid[:_TOP_ROWS, :_LEFT_COLUMNS].distinct()[0]
    return any(headers.header_key(text) in headers.CUSTOMERS["lat"] for text in top)
