"""How a trial ended."""

from collections.abc import Mapping
from dataclasses import dataclass, field

METRICS = (
    "objective",
    "first_stage_cost",
    "opening_cost",
    "second_stage_cost",
    "worst_case_reliability",
    "certified",
    "wasserstein_distance",
    "test_reliability",
    "test_cost",
    "test_shortfall",
    "test_fill_rate",
    "bound",
    "gap",
    "solve_seconds",
)
OWN_PREFIX = "metrics."  # Before the name of each metric that a user's own solver gave.
_POSITION = {name: position for position, name in enumerate(METRICS)}


@dataclass(frozen=True, slots=True)
class Outcome:
    """How a trial ended, and its numbers. It is small, because the driver holds one for every trial."""

    status: str
    error: str | None = None
    values: tuple[float | None, ...] = (None,) * len(METRICS)
    code: str | None = None
    own: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(
        cls, status: str, error: str | None, metrics: Mapping[str, float | None], code: str | None = None
    ) -> "Outcome":
        own = [(name, value) for name, value in metrics.items() if name.startswith(OWN_PREFIX) and value is not None]
        return cls(status, error, tuple(map(metrics.get, METRICS)), code, tuple(own))

    def __getitem__(self, metric: str) -> float | None:
        if metric.startswith(OWN_PREFIX):
            return dict(self.own).get(metric)
        return self.values[_POSITION[metric]]

    @property
    def metrics(self) -> dict[str, float]:
        usual = {name: value for name, value in zip(METRICS, self.values, strict=True) if value is not None}
        return usual | dict(self.own)

    @property
    def final(self) -> bool:
        """Whether running the trial again would give nothing new."""
        return self.status in ("ok", "no_plan")


@dataclass(frozen=True)
class Delivery:
    """An outcome with the files to store beside it, by name.

    Attributes:
        logged_to_mlflow: Whether the solver logged metrics to MLflow by itself.
    """

    outcome: Outcome
    files: Mapping[str, bytes] = field(default_factory=dict)
    logged_to_mlflow: bool = False
