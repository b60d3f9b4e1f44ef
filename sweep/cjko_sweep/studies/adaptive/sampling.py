"""All that the search asks of Optuna: which settings to try next, which to drop, and which keys mattered.

Optuna sees a *point*, with a number for each interval and a position for each list of values.
"""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from statistics import fmean
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

from cjko_sweep.settings.axes import Interval
from cjko_sweep.studies.scoring import difference

Space = Mapping[str, Sequence[Any] | Interval]
Point = dict[str, Any]

RANDOM_STARTS = 6  # Settings that are drawn at random, before there is anything to learn from.
DROP_BELOW_P = 0.2  # Three losses in three will do. A good setting that is lost has neighbours that will be tried.
_DIGITS = 4  # That tell the values of an interval apart, so that they can be read and typed.
_DRAWS_FOR_A_NEW_POINT = 500
_FEWEST_FOR_IMPORTANCE = 4


class Sampler:
    """Optuna's TPE sampler and Wilcoxon pruner, by ask and tell. Settings are numbered in the order of asking."""

    def __init__(self, space: Space, seed: int) -> None:
        self._space = {key: _in_order(space[key]) for key in sorted(space)}
        self._distributions = {key: _distribution(domain) for key, domain in self._space.items()}
        tpe = optuna.samplers.TPESampler(seed=seed, n_startup_trials=RANDOM_STARTS, multivariate=True)
        self._study = optuna.create_study(sampler=tpe, pruner=optuna.pruners.WilcoxonPruner(p_threshold=DROP_BELOW_P))
        self._random = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        self._trials: list[optuna.Trial] = []
        self._seen: set[str] = set()
        self._finished: set[int] = set()  # By Optuna's numbers.

    def ask(self, point: Point | None = None) -> Point | None:
        """Begin a setting: this one, or else a new one of the sampler's choice. None if it finds none that is new."""
        if point is not None:
            self._study.enqueue_trial(point)
        trial = self._study.ask(self._distributions)
        if point is None and self._is_known(trial.params):
            self._study.tell(trial, state=TrialState.FAIL)
            untried = self._untried_point()
            return untried and self.ask(untried)
        self._trials.append(trial)
        self._seen.add(repr(self.settings(trial.params)))
        return trial.params

    def settings(self, point: Point) -> dict[str, Any]:
        return {key: _value(domain, point[key]) for key, domain in self._space.items()}

    def report(self, number: int, step: int, score: float) -> None:
        self._trials[number].report(score, step)

    def estimate_if_behind(self, number: int, scores: Mapping[int, float]) -> float | None:
        """The setting's likely score, if these, by step, are so far behind the best's that more would be a waste.

        How far behind the best it is says more than a mean over fewer steps.
        """
        if not self._finished or self._study.best_trial.number not in self._finished:
            return None
        if not self._trials[number].should_prune():
            return None
        best = self._study.best_trial.intermediate_values
        lag = fmean(score - best[step] for step, score in scores.items())
        return self._study.best_value + lag if lag > 0 else None

    def drop(self, number: int, estimate: float) -> None:
        self._study.tell(self._trials[number], estimate)

    def finish(self, number: int, scores: Mapping[int, float]) -> None:
        self._finished.add(self._trials[number].number)
        self._study.tell(self._trials[number], fmean(scores.values()))

    def importance(self) -> dict[str, float]:
        """Each key's share in what sets the good settings apart, the largest first. Empty if that cannot be told."""
        values = [trial.value for trial in self._study.get_trials(deepcopy=False) if trial.value is not None]
        if len(values) < _FEWEST_FOR_IMPORTANCE or not difference(min(values), max(values)):
            return {}
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=0.3, evaluate_on_local=False)
        shares = optuna.importance.get_param_importances(self._study, evaluator=evaluator)
        return {key: float(share) for key, share in shares.items()}

    def _is_known(self, point: Point) -> bool:
        return repr(self.settings(point)) in self._seen

    def _untried_point(self) -> Point | None:
        for _ in range(_DRAWS_FOR_A_NEW_POINT):
            point = self._random.ask(self._distributions).params
            if not self._is_known(point):
                return point
        return None


@contextmanager
def quietly() -> Iterator[None]:
    """Optuna logs every step, and the caller may be using it too."""
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(before)


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _in_order(domain: Sequence[Any] | Interval) -> Sequence[Any] | Interval:
    """So that the order in which values were typed changes nothing."""
    if isinstance(domain, Interval):
        return domain
    if _are_numbers(domain):
        return sorted(domain)
    return sorted(domain, key=repr)


def _distribution(domain: Sequence[Any] | Interval) -> BaseDistribution:
    if isinstance(domain, Interval) and domain.whole:
        return IntDistribution(int(domain.low), int(domain.high), log=domain.log)
    if isinstance(domain, Interval):
        return FloatDistribution(domain.low, domain.high, log=domain.log)
    if _are_numbers(domain):  # Neighbours in the list say something about each other.
        return IntDistribution(0, len(domain) - 1)
    return CategoricalDistribution(range(len(domain)))


def _value(domain: Sequence[Any] | Interval, position: Any) -> Any:
    if not isinstance(domain, Interval):
        return domain[position]
    if domain.whole:
        return position
    width = domain.high - domain.low
    scale = min(width, position) if domain.log else width
    rounded = round(position, _DIGITS - math.ceil(math.log10(scale)))
    return float(min(max(rounded, domain.low), domain.high))
