"""A sparse linear, mixed-integer or second-order cone programme, built in blocks, for HiGHS or Clarabel."""

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cjko.formulation.clock import Clock
from cjko.formulation.highs import Model, solve_linear
from cjko.model.instance import Floats, Ints
from cjko.model.rules.rule import Term


class _Rows:
    """Rows of one kind, gathered block by block as the entries of a sparse matrix."""

    def __init__(self) -> None:
        self.count = 0
        self._entries: list[list[np.ndarray]] = [[np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)]]

    def add(self, count: int, terms: tuple[Term, ...]) -> None:
        for term in terms:
            rows, columns, values = (array.ravel() for array in np.broadcast_arrays(*term))
            self._entries.append([rows + self.count, columns, values])
        self.count += count

    def entries(self) -> list[np.ndarray]:
        return [np.concatenate(part) for part in zip(*self._entries, strict=True)]


class Programme:
    """Minimises a linear cost. Variables and rows are added in blocks, and known by their numbers."""

    def __init__(self) -> None:
        self.cost = np.zeros(0)
        self.lower = np.zeros(0)
        self.upper = np.zeros(0)
        self._integer = np.zeros(0, dtype=bool)
        self._equalities = _Rows()
        self._inequalities = _Rows()
        self._cones = _Rows()
        self._targets: list[Floats] = []
        self._limits: list[Floats] = []
        self._cone_sizes: list[int] = []

    def variables(
        self, cost: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf, integer: bool = False
    ) -> Ints:
        """Add a variable for each cost. Returns their numbers, in the shape of the costs."""
        costs = np.asarray(cost, dtype=np.float64)
        numbers = np.arange(len(self.cost), len(self.cost) + costs.size).reshape(costs.shape)
        self.cost = np.append(self.cost, costs)
        self.lower = np.append(self.lower, np.broadcast_to(lower, costs.shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, costs.shape))
        self._integer = np.append(self._integer, np.full(costs.size, integer))
        return numbers

    def equal(self, targets: ArrayLike, *terms: Term) -> None:
        self._targets.append(np.ravel(targets))
        self._equalities.add(np.size(targets), terms)

    def at_most(self, limits: ArrayLike, *terms: Term) -> None:
        self._limits.append(np.ravel(limits))
        self._inequalities.add(np.size(limits), terms)

    def cones(self, sizes: list[int], *terms: Term) -> None:
        """Split the block's rows into cones. In each, the first row is at least the norm of the others."""
        self._cone_sizes += sizes
        self._cones.add(sum(sizes), terms)

    def solve(self, clock: Clock) -> Floats | None:
        """The optimum of a programme without integers, or None if the solver finds none."""
        if self._cone_sizes:
            return self._solve_cones(clock)
        return solve_linear(self.for_highs(), clock.left())

    def nearly_met(self, values: Floats) -> bool:
        """Whether the equalities hold. A solver in numerical trouble can report success when they do not."""
        rows, columns, weights = self._equalities.entries()
        sums = np.bincount(rows, weights * values[columns], self._equalities.count)
        return np.allclose(sums, np.concatenate(self._targets), rtol=1e-3, atol=1e-9)

    def for_highs(self) -> Model:
        matrix = self._matrix([self._equalities, self._inequalities])
        upper = np.concatenate([*self._targets, *self._limits])
        lower = np.concatenate([*self._targets, np.full(self._inequalities.count, -np.inf)])
        columns = (matrix.indptr, matrix.indices, matrix.data)
        return Model(self.cost, self.lower, self.upper, self._integer, lower, upper, *columns)

    def _solve_cones(self, clock: Clock) -> Floats | None:
        bounds = _Rows()
        below = np.flatnonzero(self.lower > -np.inf)
        above = np.flatnonzero(self.upper < np.inf)
        bounds.add(len(below), ((np.arange(len(below)), below, -1.0),))
        bounds.add(len(above), ((np.arange(len(above)), above, 1.0),))
        # Clarabel asks that b − Ax lie in the cones, and a cone's mirror image is not a cone of that kind.
        matrix = self._matrix([self._equalities, self._inequalities, bounds, self._cones])
        matrix.data[matrix.indices >= matrix.shape[0] - self._cones.count] *= -1
        limits = [*self._targets, *self._limits, -self.lower[below], self.upper[above], np.zeros(self._cones.count)]
        cones = [
            clarabel.ZeroConeT(self._equalities.count),
            clarabel.NonnegativeConeT(self._inequalities.count + bounds.count),
            *map(clarabel.SecondOrderConeT, self._cone_sizes),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_iter = 100
        settings.direct_solve_method = "qdldl"
        settings.max_threads = 1
        nothing = sparse.csc_matrix((len(self.cost), len(self.cost)))
        solver = clarabel.DefaultSolver(nothing, self.cost, matrix, np.concatenate(limits), cones, settings)
        solver.set_termination_callback(lambda info: clock.past())
        found = solver.solve()
        solved = found.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        if solved and np.isfinite(found.x).all():
            return np.array(found.x)
        return None

    def _matrix(self, blocks: list[_Rows]) -> sparse.csc_matrix:
        stacked = _Rows()
        for block in blocks:
            rows, columns, values = block.entries()
            stacked.add(block.count, ((rows, columns, values),))
        rows, columns, values = stacked.entries()
        matrix = sparse.csc_matrix((values, (rows, columns)), shape=(stacked.count, len(self.cost)))
        matrix.eliminate_zeros()
        return matrix
