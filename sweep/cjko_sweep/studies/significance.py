"""Whether the differences between contenders could be chance: Wilcoxon's test for pairs, and Friedman's for all.

Problems are the evidence, and seeds are repeats. With too few problems for any test to pass, the seeds take their
place, and the result then holds for those problems alone.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import Generic, Literal, NamedTuple

from cjko_sweep.studies.scoring import Contender, Scores, difference, ranks

SIGNIFICANCE = 0.05
_DIGITS = 12  # Differences that agree this far are equal, whatever the rounding of their sums.

Evidence = Literal["problems", "seeds"]


class PairTest(NamedTuple, Generic[Contender]):
    """Two contenders side by side.

    Attributes:
        wins, ties, losses: Of the first, over the problems.
        p: Of the two-sided signed-rank test, and None where there is no evidence to test.
        p_adjusted: After Holm's correction for the number of pairs.
        ahead: The one that is better by more than chance, if either is.
    """

    first: Contender
    second: Contender
    wins: int
    ties: int
    losses: int
    p: float | None
    p_adjusted: float | None
    ahead: Contender | None


class _SignedRanks(NamedTuple):
    """All that Wilcoxon's test depends on: the ranks of the differences, and the sum of those of the positive ones."""

    ranks: tuple[float, ...]
    positive: float

    @property
    def leans_negative(self) -> bool:
        return 2 * self.positive < sum(self.ranks)


def evidence_for(problems: int, pairs: int) -> Evidence:
    """The least p that n problems can give is 2/2ⁿ, and Holm's correction multiplies it by the number of pairs."""
    if pairs * 2.0 ** (1 - problems) < SIGNIFICANCE:
        return "problems"
    return "seeds"


def judge_pairs(scores: Scores[Contender], pairs: Sequence[tuple[Contender, Contender]]) -> list[PairTest[Contender]]:
    evidence = evidence_for(len(scores.problems), len(pairs))
    varying = {contender for contender in scores.contenders if scores.varies_with_seed(contender)}
    known: dict[_SignedRanks, float] = {}
    found: list[tuple[_SignedRanks, float] | None] = []
    for pair in pairs:
        samples = _samples(scores, pair, evidence)
        if not samples or (evidence == "seeds" and varying.isdisjoint(pair)):
            found.append(None)
            continue
        differences = [round(difference(*sample), _DIGITS) for sample in samples]
        found.append(_wilcoxon([each for each in differences if each], known))

    adjusted = iter(holm([result[1] for result in found if result]))
    tests = []
    for (first, second), result in zip(pairs, found, strict=True):
        test = PairTest(first, second, *scores.record(first, second), p=None, p_adjusted=None, ahead=None)
        if result:
            signed, p = result
            test = test._replace(p=p, p_adjusted=next(adjusted))
            if test.p_adjusted is not None and test.p_adjusted < SIGNIFICANCE:
                test = test._replace(ahead=first if signed.leans_negative else second)
        tests.append(test)
    return tests


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, in the order given."""
    adjusted = [1.0] * len(p_values)
    highest = 0.0
    for place, position in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, min(1.0, (len(p_values) - place) * p_values[position]))
        adjusted[position] = highest
    return adjusted


def friedman(scores: Scores[Contender], evidence: Evidence) -> float | None:
    """The p of Friedman's test that all contenders are alike. None with fewer than three, or without evidence."""
    from scipy import stats  # It takes half a second, and most sweeps compare nothing.

    if len(scores.contenders) < 3:
        return None
    if evidence == "seeds" and not any(map(scores.varies_with_seed, scores.contenders)):
        return None
    ranked = [ranks(sample) for sample in _samples(scores, scores.contenders, evidence)]
    if len(ranked) < 2:
        return None
    if all(len(set(sample)) == 1 for sample in ranked):
        return 1.0
    return float(stats.friedmanchisquare(*zip(*ranked, strict=True)).pvalue)


def scores_by_seed(scores: Scores[Contender], contenders: Sequence[Contender]) -> list[list[float]]:
    """For each seed, these contenders' mean scores over the problems that all of them ran with it."""
    by_seed: dict[int, list[list[float]]] = {}
    for problem in scores.problems:
        own = [{run.seed: scores.score(run) for run in scores.runs[problem][contender]} for contender in contenders]
        for seed in set(own[0]).intersection(*own):
            by_seed.setdefault(seed, []).append([each[seed] for each in own])
    return [list(map(fmean, zip(*rows, strict=True))) for rows in by_seed.values()]


def shown_p(p: float | None) -> str:
    """No test gives exactly 0, so none is shown as that."""
    if p is None:
        return "–"
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_clause(p: float | None) -> str:
    """As it stands in a sentence."""
    if shown_p(p).startswith("<"):
        return f"p {shown_p(p)}"
    return f"p = {shown_p(p)}"


def _samples(scores: Scores[Contender], contenders: Sequence[Contender], evidence: Evidence) -> list[list[float]]:
    if evidence == "seeds":
        return scores_by_seed(scores, contenders)
    return [[means[contender] for contender in contenders] for means in scores.means.values()]


def _wilcoxon(differences: Sequence[float], known: dict[_SignedRanks, float]) -> tuple[_SignedRanks, float]:
    """`known` remembers the results, since SciPy's exact test of tied ranks is slow."""
    from scipy import stats

    sizes = stats.rankdata([abs(each) for each in differences]).tolist()
    positive = sum(size for size, each in zip(sizes, differences, strict=True) if each > 0)
    signed = _SignedRanks(tuple(sorted(sizes)), positive)
    if signed not in known:
        known[signed] = float(stats.wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0
    return signed, known[signed]
