"""A grid with the outcomes of its trials: what results.parquet, the summary and the report all show."""

import io
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cjko.bound.gap import bound_fault, gap_between
from cjko.errors import InputError
from cjko.files.best_known import BestKnown
from cjko_sweep.grid.blocks import TrialGrid
from cjko_sweep.grid.problems import Matches, match_best_known, problems_of
from cjko_sweep.grid.trial import Trial, shown
from cjko_sweep.settings.keys import BALL, REPLICATES, SIZE, is_method
from cjko_sweep.store.folder import FORMAT, Store
from cjko_sweep.store.outcome import METRICS, Outcome

if TYPE_CHECKING:
    import pyarrow as pa


class Row(NamedTuple):
    """A trial with its outcome."""

    trial: Trial
    outcome: Outcome

    def get(self, key: str) -> Any:
        return self.outcome[key] if key in METRICS else self.trial[key]

    @property
    def certified(self) -> bool:
        return bool(self.outcome["certified"])

    @property
    def certified_cost(self) -> float | None:
        return self.outcome["objective"] if self.certified else None


@dataclass
class Study:
    """A grid as far as it has come.

    Attributes:
        rows: The finished trials, in the grid's order.
        size: How many there are to finish.
        best_known: The table that the user gave, if any.
        run_ids, view: Each trial's run in MLflow, and the path to them all in its UI.
    """

    store: Store
    grid: TrialGrid
    rows: list[Row]
    size: int
    best_known: Sequence[BestKnown] = ()
    run_ids: Mapping[str, str] = field(default_factory=dict)
    view: str = ""

    @classmethod
    def load(cls, folder: Path) -> "Study":
        """The latest grid of a sweep's folder, finished or not."""
        store = Store(folder)
        if (saved := store.read("sweep.json") and store.read("grid.json")) is None:
            raise InputError(f"{folder} is not a sweep's folder. Give the one that `cjko sweep` named at its end.")
        grid = TrialGrid.from_json(saved["blocks"])
        stored = store.ids()
        rows = []
        size = 0
        for trial in grid:
            size += 1
            if trial.id in stored and (outcome := store.outcome(trial.id)):
                rows.append(Row(trial, outcome))
        best_known = [BestKnown(*entry) for entry in saved.get("best_known", ())]
        return cls(store, grid, rows, max(size, saved.get("planned", 0)), best_known)

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if not row.outcome.final]

    @cached_property
    def ball(self) -> str:
        return self.grid.ball

    @cached_property
    def method_keys(self) -> list[str]:
        """The swept keys that change how a problem is solved."""
        return [key for key in self.grid.swept if is_method(key)]

    @cached_property
    def problem_keys(self) -> list[str]:
        """The swept keys that change the problem, apart from the instance's name and the ball."""
        named = ["instance", *SIZE[:3], *BALL, *self.method_keys, *REPLICATES]
        if self.grid.follows_instance("test_demand"):
            named.append("test_demand")
        return [key for key in self.grid.swept if key not in named]

    @cached_property
    def problems(self) -> dict[str, str]:
        """A digest of the problem that each finished trial solves, by the trial's id."""
        trials = [row.trial for row in self.rows]
        return {trial.id: problem for trial, problem in zip(trials, problems_of(trials), strict=True)}

    @cached_property
    def matches(self) -> Matches:
        """Which of the best-known costs belong to which problems."""
        if not self.best_known:
            return Matches({}, [])
        return match_best_known(self.best_known, {self.problems[row.trial.id]: row.trial for row in self.rows})

    def best_known_gap(self, row: Row) -> float | None:
        """How far above the best-known cost its plan is, as a share of that, if it is certified."""
        if not self.best_known or row.certified_cost is None:
            return None
        known = self.matches.costs.get(self.problems[row.trial.id])
        if known is None:
            return None
        return (row.certified_cost - known) / known

    def bound(self, row: Row) -> float | None:
        """The best bound that any trial proved for every certified plan of this row's problem."""
        return self._bounds.get(row.trial.id)

    def gap(self, row: Row) -> float | None:
        """How far above that bound its plan is, as a share of its cost, if it is certified."""
        bound = self.bound(row)
        cost = row.outcome["objective"]
        if bound is None or cost is None or not row.certified:
            return None
        return gap_between(cost, bound)

    @cached_property
    def bound_faults(self) -> dict[str, str]:
        """By problem, why its bound is withheld: a certified plan of any solver costs less."""
        faults = {}
        for row in self.rows:
            if row.certified and row.outcome.error:  # The trial found that out by itself.
                faults[self.problems[row.trial.id]] = f"{row.trial['instance']}: {row.outcome.error}"
            elif self._best_bounds and row.certified_cost is not None:
                problem = self.problems[row.trial.id]
                if fault := bound_fault(row.certified_cost, self._best_bounds.get(problem, 0.0)):
                    faults[problem] = f"{row.trial['instance']}: {fault}"
        return faults

    @cached_property
    def _bounds(self) -> dict[str, float]:
        """By trial."""
        sound = {problem: bound for problem, bound in self._best_bounds.items() if problem not in self.bound_faults}
        if not sound:
            return {}
        return {trial: sound[problem] for trial, problem in self.problems.items() if problem in sound}

    @cached_property
    def _best_bounds(self) -> dict[str, float]:
        """By problem."""
        best: dict[str, float] = {}
        for row in self.rows:
            if row.outcome["gap"] is not None:  # Any other bound holds for its solver's own programme alone.
                problem = self.problems[row.trial.id]
                best[problem] = max(best.get(problem, 0.0), row.get("bound"))
        return best

    @cached_property
    def gaps(self) -> dict[str, dict[str, float]]:
        """By trial, the metrics that it cannot know by itself: a bound that another proved, and its gaps."""
        found = {}
        for row in self.rows:
            metrics = {"best_known_gap": self.best_known_gap(row)}
            if row.outcome["bound"] is None and row.certified:
                metrics |= {"bound": self.bound(row), "gap": self.gap(row)}
            if known := {name: value for name, value in metrics.items() if value is not None}:
                found[row.trial.id] = known
        return found

    @property
    def codes(self) -> Counter[str]:
        """How many results came from each version of a solver, if any solver has several among them."""
        found = {(row.trial["solver"], row.outcome.code) for row in self.rows}
        mixed = len(found) > len(dict(found))
        if mixed:
            return Counter(str(row.outcome.code) for row in self.rows)
        return Counter()

    def case(self, row: Row, without: str | None = None) -> str:
        return f"{row.trial['instance']} {row.trial.label(key for key in self.problem_keys if key != without)}".rstrip()

    def method(self, row: Row) -> str:
        return row.trial.label(self.method_keys).removeprefix("solver=")

    def table(self) -> "pa.Table":
        import pyarrow as pa

        trials = [row.trial for row in self.rows]
        outcomes = [row.outcome for row in self.rows]
        text = pa.string()
        number = pa.float64()
        settings = {"instance": text, "solver": text, "epsilon": number, "radius": number, "seed": pa.int64()}
        followers = [key for block in self.grid.blocks for key in block.links]
        settings |= {key: None for key in (*self.grid.swept, *followers) if key not in settings}
        metrics = [row.outcome.metrics | self.gaps.get(row.trial.id, {}) for row in self.rows]
        names = [*METRICS, "best_known_gap"] if self.best_known else list(METRICS)
        names += sorted({name for found in metrics for name in found}.difference(names))
        columns = {
            "trial": pa.array([trial.id for trial in trials], text),
            **{key: _column([trial[key] for trial in trials], kind) for key, kind in settings.items()},
            "status": pa.array([outcome.status for outcome in outcomes], text),
            "error": pa.array([outcome.error for outcome in outcomes], text),
            **{name: pa.array([found.get(name) for found in metrics], number) for name in names},
            "plan": pa.array([plan_path(row) for row in self.rows], text),
            "run_id": pa.array([self.run_ids.get(trial.id) for trial in trials], text),
            "code": pa.array([outcome.code for outcome in outcomes], text),
        }
        columns["certified"] = columns["certified"].cast(pa.bool_())
        return pa.table(columns, metadata={"cjko.format": str(FORMAT)})

    def write_table(self) -> None:
        import pyarrow.parquet as pq

        pq.write_table(self.table(), content := io.BytesIO())
        self.store.write("results.parquet", content.getvalue())
        if self.gaps or (self.store.folder / "gaps.json").exists():
            self.store.write("gaps.json", {"trials": self.gaps})


def _column(cells: Sequence[Any], kind: "pa.DataType | None") -> "pa.Array":
    """A mapping is given as text, and so is an option that takes values of several types."""
    import pyarrow as pa

    types = {type(cell) for cell in cells if cell is not None}
    too_large = int in types and any(type(cell) is int and abs(cell) >= 2**63 for cell in cells)
    if too_large or dict in types or (len(types) > 1 and types != {int, float}):
        return pa.array([None if cell is None else shown(cell) for cell in cells], pa.string())
    return pa.array(cells, kind)


def plan_path(row: Row) -> str | None:
    if row.outcome.status == "ok":
        return f"trials/{row.trial.id}/plan.json"
    return None


def values(rows: Iterable[Row], metric: str) -> list[float]:
    return [value for row in rows if (value := row.outcome[metric]) is not None]


def mean(rows: Iterable[Row], metric: str) -> float | None:
    found = values(rows, metric)
    return sum(found) / len(found) if found else None
