"""Transport costs: from the table `lanes`, long or as a matrix, or from coordinates."""

import numpy as np

from cjko.errors import InputError, listing
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import Names
from cjko.files.tables.places import Sites, period_numbers
from cjko.files.tables.table import Table, counts_rows, find_table, is_total, positions_in, refuse_repeats
from cjko.files.values import headers
from cjko.files.values.numbers import quantities, readings
from cjko.model.instance import Floats

EARTH_RADIUS_KM = 6371.0088


def named_in_lanes(grid: Grid, sites: Names) -> list[str]:
    """Every text that could be a customer's name: the first rows, and the columns of a long table."""
    columns = [grid[:, column] for column in range(min(grid.index.shape[1], 8))]
    named = [
        cells for cells in columns if set(map(headers.header_key, cells[:30].words())) & {*headers.LANES["customer"]}
    ]
    if named:
        return [text for cells in named for text in cells.distinct()[0]]
    top = grid[~grid.blank.all(axis=1)][:30]
    widths = (~top.blank).sum(axis=1)
    across = top[int((2 * widths > widths.max()).argmax())].words() if len(top) else []
    down = [text for cells in columns[:1] for text in cells.distinct()[0]]
    return min(across, down, key=lambda texts: sum(text in sites for text in texts))


def read_lanes(grid: Grid, sites: Sites, customers: Names, reading: Reading) -> Floats:
    """J×I×T, and infinite where there is no lane."""
    table = find_table(grid, headers.LANES, Names("name", sites.names.names + customers.names, ""), reading)
    titles = table.header.words()
    unnamed = table.keep_columns([column for column, title in enumerate(titles) if title not in customers])
    roles = unnamed.columns_for(headers.LANES)
    is_long = "customer" in roles and ("site" in roles or "cost" in roles)
    return _long(table, sites, customers) if is_long else _matrix(_labels_first(table, customers), sites, customers)


def _long(table: Table, sites: Sites, customers: Names) -> Floats:
    fields = table.fields(headers.LANES, ("site", "customer", "cost"))
    site, customer = positions_in(sites.names, fields["site"]), positions_in(customers, fields["customer"])
    return _spread(table.numbers(fields["cost"], "cost", blank=np.inf), site, customer, fields, sites, customers)


def _labels_first(table: Table, customers: Names) -> Table:
    """A matrix whose columns site and period stand before the customers', wherever they stood."""
    titles, roles = table.header.words(), {*headers.LANES["site"], *headers.LANES["period"]}
    start = next((n for n, title in enumerate(titles) if title in customers), len(titles))
    late = [
        n for n in range(start, len(titles)) if titles[n] not in customers and headers.header_key(titles[n]) in roles
    ]
    return table.keep_columns([*late, *(n for n in range(len(titles)) if n not in late)]) if late else table


def _matrix(table: Table, sites: Sites, customers: Names) -> Floats:
    titles = table.header.words()
    if sum(title in sites.names for title in titles[1:]) > sum(title in customers for title in titles[1:]):
        table = table.transposed()
        titles = table.header.words()
    labels = table.keep_columns([n for n, title in enumerate(titles[:3]) if title not in customers or not n])
    roles = {role: titles.index(labels.header.text(n)) for role, n in labels.columns_for(headers.LANES).items()}
    numbered = len(titles) > 2 and titles[1] not in customers and counts_rows(table.body[:, 0])
    first = roles.get("site", int(numbered and roles.get("period") != 1))
    if titles[first] in customers and table.body[0].text(first) not in sites.names:
        raise InputError(f"{table.header.place(0)}: the first column must name the sites. Leave its header blank.")
    for column in (column for column in range(first + 1, len(titles)) if not titles[column]):
        table.refuse_numbers_without_header(column)
    columns = [
        column
        for column, title in enumerate(titles)
        if column > first and title and column != roles.get("period") and (title in customers or not is_total(title))
    ]
    body = table.body[np.array([name in sites.names or not is_total(name) for name in table.body[:, first].words()])]
    if not columns or not len(body):
        raise InputError(f"{table.source} must have the columns site, customer and cost, or one per customer.")
    if not readings(body[:, columns[0]]).numeric.any() and titles[columns[0]] not in customers:
        raise InputError(f"{table.header.place(0)}: there is no column customer. The header has {listing(titles)}.")
    site, customer = positions_in(sites.names, body[:, first]), positions_in(customers, table.header[columns])
    cells = body[:, columns]
    costs = quantities(cells, lambda n: f'the cost to "{titles[columns[n % len(columns)]]}"', table.reading, np.inf)
    fields = {"site": cells}
    if "period" in roles:
        fields["period"] = body[:, [roles["period"]] * len(columns)]
    return _spread(costs.ravel(), np.repeat(site, len(columns)), np.tile(customer, len(site)), fields, sites, customers)


def _spread(
    costs: Floats, site: np.ndarray, customer: np.ndarray, fields: dict[str, Grid], sites: Sites, customers: Names
) -> Floats:
    periods, period = len(sites.periods), np.zeros(len(site), np.int64)
    if "period" in fields:
        stated = period_numbers(fields["period"])
        for position in np.flatnonzero(~np.isin(stated, sites.periods))[:1]:
            raise InputError(
                f"{fields['period'].place(position)}: period is {stated[position]}, but the sites have the periods "
                f"{listing(sites.periods)}. Add rows to {sites.names.source}, or give periods=."
            )
        period = np.searchsorted(sites.periods, stated)
    refuse_repeats(
        (site * len(customers) + customer) * periods + period,
        fields["site"],
        lambda n: f'the lane from "{sites.names.names[site[n]]}" to "{customers.names[customer[n]]}"',
    )
    table = np.full((len(sites.names), len(customers), periods if "period" in fields else 1), np.inf)
    table[site, customer, period] = costs
    return np.broadcast_to(table, (*table.shape[:2], periods))


def distances_km(purpose: str, *ends: tuple[Names, Floats | None]) -> Floats:
    """Great-circle distances from each site to each customer."""
    places = []
    for names, coordinates in ends:
        if coordinates is None:
            raise InputError(f"{purpose} needs the columns lat and lon for the {names.noun}s.")
        if unknown := [f'"{names.names[n]}"' for n in np.flatnonzero(np.isnan(coordinates).any(axis=1))]:
            raise InputError(f"{purpose} needs lat and lon, and {names.source} has none for {listing(unknown)}.")
        places.append(coordinates)
    return great_circle_km(*places)


def great_circle_km(origins: Floats, destinations: Floats) -> Floats:
    """From each origin to each destination. Both hold rows of latitude and longitude."""
    (lat, lon), (to_lat, to_lon) = np.radians(origins).T[:, :, None], np.radians(destinations).T[:, None, :]
    haversine = np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
