"""Whether the instances and radii that a tuning pools want the same levels."""

from collections.abc import Mapping
from typing import Any

from cjko.errors import listing
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.grid.trial import shown


def disagreements(by_case: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Sentences about the factors whose best level differs between the cases. Nothing if there is only one case."""
    ranked = {case: found for case, found in by_case.items() if found["best_levels"]}
    if len(ranked) < 2:
        return []
    sentences = []
    by_chance = []
    for key in next(iter(ranked.values()))["best_levels"]:
        best = {case: shown(found["best_levels"][key]) for case, found in ranked.items()}
        real = grouped((case for case in ranked if key in ranked[case]["real_effects"]), best.__getitem__)
        if len(real) > 1:
            sides = "; ".join(f"{level} is best on {listing(cases, 3)}" for level, cases in real.items())
            sentences.append(f"The cases disagree on {key}, and by more than noise: {sides}. Tune them apart.")
        elif len(set(best.values())) > 1:
            by_chance.append(key)
    if by_chance:
        sentences.append(
            f"The cases disagree on the best level of {', '.join(by_chance)}. That may be noise: "
            "no two of them have real effects that point to different levels."
        )
    return sentences or [f"All {len(ranked):,} cases agree on the best levels."]
