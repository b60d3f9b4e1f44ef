"""Which rows of an instance may open together: their statuses, one size for a site, and the number of sites."""

from typing import NamedTuple

import numpy as np

from cjko.model.instance import Flags, Instance, Ints, stock_limit
from cjko.model.plan import CLOSED

Genes = tuple[int, ...]  # Per row of the instance: CLOSED, or the period in which it opens.

FREE = 0
MUST_OPEN = 1
MUST_CLOSE = -1


def rows_by_site(instance: Instance) -> dict[str, list[int]]:
    """A site has one row, or one for each of its sizes."""
    rows: dict[str, list[int]] = {}
    for row, site in enumerate(instance.sites):
        rows.setdefault(site, []).append(row)
    return rows


def site_numbers(instance: Instance) -> Ints:
    """J. For each row, the number of its site."""
    numbers = {site: number for number, site in enumerate(dict.fromkeys(instance.sites))}
    return np.array([numbers[site] for site in instance.sites])


def usable_rows(instance: Instance) -> Flags:
    """J. Whether each row may open at all."""
    return np.asarray(AllowedOpenings(instance).fixings != MUST_CLOSE)


def row_name(instance: Instance, row: int) -> str:
    return sized_name(instance.sites[row], instance.sizes[row] if instance.sizes else "")


def sized_name(site: str, size: str) -> str:
    """For people: "Győr", or "Győr (large)"."""
    return f"{site} ({size})" if size else site


class Limits(NamedTuple):
    """The limits on the open sites, as arrays for kernels.

    Elsewhere in the search a row is called a site. Here a site may have a row for each size.
    """

    site_of: Ints  # For each row
    required: Flags  # For each site: whether one of its rows must open in period 1.
    fewest: int
    most: int
    binding: bool  # False if every row can be decided on its own.


class AllowedOpenings:
    """What the statuses, the sizes and the limits on sites leave open to a search, as arrays and chromosomes."""

    def __init__(self, instance: Instance) -> None:
        self._rows = list(rows_by_site(instance).values())
        self._room = stock_limit(instance)
        self._every_period = instance.coverage_per == "period"
        self.fixings = np.full(len(instance.sites), FREE)
        site_of = site_numbers(instance)
        required = np.zeros(len(self._rows), dtype=bool)
        for site, rows in enumerate(self._rows):
            forced = [row for row in rows if instance.status[row] == "open"]
            required[site] = bool(forced)
            for row in rows:
                if instance.status[row] == "closed" or (forced and row not in forced):
                    self.fixings[row] = MUST_CLOSE
                elif forced == [row]:
                    self.fixings[row] = MUST_OPEN
        self.usable_sites = len(np.unique(site_of[self.fixings != MUST_CLOSE]))
        fewest = instance.min_sites or 0
        most = self.usable_sites if instance.max_sites is None else min(instance.max_sites, self.usable_sites)
        binding = fewest > 0 or most < np.count_nonzero(self.fixings != MUST_CLOSE)
        self.limits = Limits(site_of, required, fewest, most, bool(binding))
        self._fixed = [(int(row), int(self.fixings[row] == MUST_OPEN)) for row in np.flatnonzero(self.fixings != FREE)]

    def obeyed_by(self, genes: Genes) -> bool:
        """For a chromosome whose fixed rows are right."""
        limits = self.limits
        if not limits.binding:
            return True
        opens = np.array(genes)
        sizes = np.bincount(limits.site_of[opens != CLOSED], minlength=len(self._rows))
        at_once = np.bincount(limits.site_of[opens == 1], minlength=len(self._rows))
        within_limits = sizes.max() <= 1 and limits.fewest <= sizes.sum() <= limits.most
        return bool(within_limits and at_once[limits.required].all())

    def enforce(self, genes: list[int], rng: np.random.Generator) -> Genes:
        """The chromosome with as few changes as make it obey, picked at random."""
        for row, gene in self._fixed:
            genes[row] = gene
        if self.obeyed_by(tuple(genes)):
            return tuple(genes)
        limits = self.limits
        period = max(genes) or 1
        kept: dict[int, int] = {}  # The open row of each site.
        shuffled = rng.permutation(np.flatnonzero(self.fixings != MUST_CLOSE)).tolist()
        shuffled.sort(key=lambda row: (not limits.required[limits.site_of[row]], genes[row] == CLOSED))
        for row in shuffled:
            site = limits.site_of[row]
            wanted = limits.required[site] or len(kept) < (limits.most if genes[row] else limits.fewest)
            if wanted and site not in kept:
                kept[site] = row
        mended = [CLOSED] * len(genes)
        for site, row in kept.items():
            mended[row] = 1 if limits.required[site] else genes[row] or period
        return tuple(mended)

    def roomiest(self, period: int | None = None) -> Genes:
        """The openings with the most capacity in this period. By default, in the first if each must be covered."""
        whole_horizon = period is None and not self._every_period
        room = self._room.sum(axis=1) if whole_horizon else self._room[:, period or 0]
        limits = self.limits
        genes = [CLOSED] * len(self.fixings)
        taken = set[int]()
        usable = np.flatnonzero(self.fixings != MUST_CLOSE).tolist()
        for row in sorted(usable, key=lambda row: (not limits.required[limits.site_of[row]], -room[row])):
            site = limits.site_of[row]
            if site not in taken and (limits.required[site] or len(taken) < limits.most):
                taken.add(site)
                genes[row] = 1
        return tuple(genes)
