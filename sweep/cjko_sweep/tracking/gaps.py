"""The bounds and gaps that a trial owes to the rest of its sweep. They are known only once that has ended."""

from collections.abc import Mapping

from cjko_sweep.store.folder import Store

Gaps = dict[str, float]  # By the metric's name.
BEST_KNOWN_GAP = "best_known_gap"
_NAMES = ("bound", "gap", BEST_KNOWN_GAP)


def stored_gaps(store: Store) -> dict[str, Gaps]:
    """By trial."""
    return dict((store.read("gaps.json") or {}).get("trials", {}))


def gaps_among(metrics: Mapping[str, float]) -> Gaps:
    return {name: metrics[name] for name in _NAMES if name in metrics}
