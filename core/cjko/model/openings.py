"""Which rows of an instance may open together: their statuses, one size for a site, and the number of sites."""

from collections.abc import Iterator

import numpy as np

from cjko.errors import count, listing
from cjko.model.instance import Instance, Ints
from cjko.model.plan import CLOSED


def rows_by_site(instance: Instance) -> dict[str, list[int]]:
    """A site has one row, or one for each of its sizes."""
    rows: dict[str, list[int]] = {}
    for row, site in enumerate(instance.sites):
        rows.setdefault(site, []).append(row)
    return rows


def row_name(instance: Instance, row: int) -> str:
    return sized_name(instance.sites[row], instance.sizes[row] if instance.sizes else "")


def sized_name(site: str, size: str) -> str:
    """For people: "Győr", or "Győr (large)"."""
    return f"{site} ({size})" if size else site


def status_violations(instance: Instance, opens: Ints) -> Iterator[str]:
    """Where several sizes of a site have the status open, any one of them will do."""
    for site, rows in rows_by_site(instance).items():
        forced = [row for row in rows if instance.status[row] == "open"]
        if forced and not (opens[forced] == 1).any():
            name = row_name(instance, forced[0]) if len(forced) == 1 else site
            yield f'Site "{name}" has the status open, so it must open in period 1.'
        for row in rows:
            if instance.status[row] == "closed" and opens[row] != CLOSED:
                yield f'Site "{row_name(instance, row)}" has the status closed, but opens in period {opens[row]}.'


def number_violations(instance: Instance, opens: Ints) -> Iterator[str]:
    for site, rows in rows_by_site(instance).items():
        if len(rows) > 1 and np.count_nonzero(opens[rows]) > 1:
            sizes = [f'"{instance.sizes[row]}"' for row in rows if opens[row] != CLOSED]
            yield f'Site "{site}" opens in the sizes {listing(sizes)}, and may have only one.'
    opened = len({instance.sites[row] for row in np.flatnonzero(opens)})
    if instance.min_sites is not None and opened < instance.min_sites:
        yield f"The plan opens {count(opened, 'site')}, and min_sites is {instance.min_sites}."
    if instance.max_sites is not None and opened > instance.max_sites:
        yield f"The plan opens {count(opened, 'site')}, and max_sites is {instance.max_sites}."
