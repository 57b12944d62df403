"""The LP of the covering model, grown column by column on HiGHS.

Its rows are the requests, the required count, the fleet of each kind, and the added `Row`s. Each
has two elastic variables, whose costs confine its dual to a box: a wide one only keeps the LP
feasible, and a narrow one keeps the duals steady. No bound rests on the solver's word. `bound`
works it out from any duals at all.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import highspy
import numpy as np

from darpmip.models.routes.rows import ANY, Routes, Row
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network, Tour
from darpmip.network.prices import MAX_GROUPS, Prices
from darpmip.problem.errors import SolverError

FIRST_PENALTY = 1e3  # in cost units
SLICE = 0.2  # seconds between two looks at whether to stop
ROUNDING = 1e-14  # of the sum of the sizes of a bound's terms
ATTEMPTS, COARSER = 5, 256
GLANCE = 60  # iterations
PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1


class Stopped(Exception):
    """Time is up, or the answer is no longer needed."""


class LpSolution(NamedTuple):
    objective: float
    weights: Floats  # by column
    duals: Floats
    stretch: float  # the largest elastic variable


class Master:
    def __init__(self, network: Network, unit: float, stopped: Callable[[], bool]) -> None:
        self.network, self.stopped, self.unit = network, stopped, unit
        n, fleet = network.requests, network.fleet
        self.columns: list[Column] = []
        self.rows: list[Row] = []
        self.penalty = FIRST_PENALTY * self.unit
        self._known: set[tuple[int, Tour]] = set()
        self._idle = {k: 0.0 if k in network.stranded else network.idle_cost(k) for k in fleet}
        self._all_idle = sum(self._idle[kind] * len(fleet[kind]) for kind in fleet)
        self._matrix, self._costs, self._kinds = np.zeros((0, n + 1)), np.zeros(0), np.zeros(0)
        self._lower = np.append(np.zeros(n), network.min_served)
        self._upper = np.append(np.zeros(n), np.inf)
        self._least_served = float(network.min_served == n)

        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.addRows(n + 1, self._lower, self._upper, 0, [], [], [])
        served = np.column_stack([-np.eye(n), np.ones(n)])
        self._add_variables(served, -network.prize, self._least_served, 1.0)
        self._routes = np.zeros(0, np.int32)  # where the columns are among HiGHS's variables
        self._elastic = np.zeros((0, 2), np.int32)
        self._make_elastic(n + 1)
        self.add_rows([Row((), k, upper=len(fleet[k])) for k in fleet])
        # With any fleet to be had at a price, a narrow box could make the LP unbounded.
        rigid, zeros = self._elastic[n + 1 :].ravel(), np.zeros(2 * len(fleet))
        highs.changeColsBounds(len(rigid), rigid, zeros, zeros)
        self.add_rows([Row((), k, lower=len(fleet[k])) for k in fleet if k in network.stranded])
        self.fixed_rows = len(self.rows)

    @property
    def row_count(self) -> int:
        return len(self._lower)

    def add_columns(
        self, columns: Iterable[Column], duals: Floats | None = None, below: float = np.inf
    ) -> int:
        """Add the new ones; given `duals`, those with a reduced cost `below`. Returns how many."""
        new = {c[:2]: c for c in columns if c[:2] not in self._known}
        if not new:
            return 0
        n, columns = self.network.requests, list(new.values())
        owners = np.repeat(np.arange(len(columns)), [len(column.tour) for column in columns])
        stops = np.fromiter(chain.from_iterable(column.tour for column in columns), np.int64)
        visits = np.bincount((owners * n + stops)[stops < n], minlength=len(columns) * n)
        routes = Routes(
            visits.reshape(-1, n).astype(float), np.array([column.kind for column in columns])
        )
        others = [np.zeros(len(columns)), *(row.coefficients(routes) for row in self.rows)]
        matrix = np.column_stack([routes.visits, *others])
        costs = np.array([column.cost - self._idle[column.kind] for column in columns])
        if duals is not None:
            wanted = np.flatnonzero(costs - np.einsum("cr,r->c", matrix, duals) < below)
            matrix, costs, columns = matrix[wanted], costs[wanted], [columns[i] for i in wanted]
        self._routes = np.append(self._routes, self._add_variables(matrix, costs, 0.0, np.inf))
        self._matrix, self._costs = np.vstack([self._matrix, matrix]), np.append(self._costs, costs)
        self._kinds = np.append(self._kinds, [column.kind for column in columns])
        self.columns += columns
        self._known.update(column[:2] for column in columns)
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        return len(columns)

    def drop_columns(self, unwanted: Sequence[int] | np.ndarray) -> None:
        kept = np.delete(np.arange(len(self.columns)), unwanted)
        self._delete_variables(self._routes[unwanted])
        self._routes, self._matrix = self._routes[kept], self._matrix[kept]
        self._costs, self._kinds = self._costs[kept], self._kinds[kept]
        self.columns = [self.columns[index] for index in kept]
        self._known = {column[:2] for column in self.columns}

    def add_rows(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        matrix = np.array([row.coefficients(self.routes()) for row in rows])
        lower, upper = np.array([(row.lower, row.upper) for row in rows], float).T
        starts, indices, values = _sparse(matrix)
        self._highs.addRows(
            len(rows), lower, upper, len(values), starts, self._routes[indices], values
        )
        self._matrix, self.rows = np.hstack([self._matrix, matrix.T]), [*self.rows, *rows]
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)
        self._make_elastic(len(rows))
        self._highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)

    @property
    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def drop_last_row(self, basis: highspy.HighsBasis) -> None:
        """Go back to a `basis` from before it was added."""
        self._highs.deleteRows(1, np.array([self.row_count - 1], np.int32))
        self._delete_variables(self._elastic[-1])
        self._highs.setBasis(basis)
        self._lower, self._upper = self._lower[:-1], self._upper[:-1]
        self._matrix, self._elastic, self.rows = (
            self._matrix[:, :-1],
            self._elastic[:-1],
            self.rows[:-1],
        )

    def confine(self, low: Floats | None = None, high: Floats | None = None) -> None:
        """Keep the requests' duals in a box. All others meet only the penalty."""
        costs = np.full(self._elastic.shape, self.penalty)
        if low is not None and high is not None:
            costs[: len(low)] = np.column_stack([high, -low])
        self._highs.changeColsCost(costs.size, self._elastic.ravel(), costs.ravel() / self.unit)

    def solve(self) -> LpSolution:
        highs, status = self._highs, highspy.HighsModelStatus
        for _ in range(ATTEMPTS):
            while True:
                if self.stopped():
                    raise Stopped
                highs.setOptionValue("time_limit", highs.getRunTime() + SLICE)
                highs.run()
                if highs.getModelStatus() != status.kTimeLimit:
                    break
            if highs.getModelStatus() == status.kOptimal:
                break
            self._start_afresh()
        else:
            raise SolverError("HiGHS could not solve the master LP")
        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), self.unit * np.array(solution.row_dual)
        objective = self._all_idle + self.unit * highs.getObjectiveValue()
        return LpSolution(objective, values[self._routes], duals, values[self._elastic].max())

    def glance(self) -> float:
        """After a row was added, a few steps of the dual simplex show where the objective goes."""
        highs = self._highs
        highs.setOptionValue("time_limit", np.inf)
        highs.setOptionValue("simplex_iteration_limit", GLANCE)
        highs.run()
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        return self._all_idle + self.unit * highs.getObjectiveValue()

    def routes(self, chosen: np.ndarray | slice = slice(None)) -> Routes:
        return Routes(self._matrix[chosen, : self.network.requests], self._kinds[chosen])

    def usable(self, duals: Floats) -> Floats:
        """The duals with the signs that a bound needs, and no more groups than labels have bits."""
        duals = duals.clip(
            np.where(self._upper < np.inf, -np.inf, 0), np.where(self._lower > -np.inf, np.inf, 0)
        )
        first = self.network.requests + 1
        groups = first + np.flatnonzero([len(row.members) > 1 for row in self.rows])
        duals[groups[np.argsort(-np.abs(duals[groups]))[MAX_GROUPS:]]] = 0.0
        return duals

    def without_fleet(self, duals: Floats) -> Floats:
        """Usable, and with no price on a fleet's size: `bound` then charges the best one."""
        duals, first = self.usable(duals), self.network.requests + 1
        duals[first : first + len(self.network.fleet)] = 0.0
        return duals

    def prices(self, duals: Floats, kind: int) -> Prices:
        n = self.network.requests
        requests, groups, route = duals[:n].copy(), [], 0.0
        must_drive = False
        for row, dual in zip(self.rows, duals[n + 1 :].tolist(), strict=True):
            if dual and row.kind in (ANY, kind):
                if len(row.members) > 1:
                    groups.append((row.members, dual))
                elif row.members:
                    requests[row.members] += dual
                else:
                    route, must_drive = route + dual, must_drive or dual > 0
        return Prices(kind, requests, groups, route + self._idle[kind], must_drive)

    def reduced_costs(self, duals: Floats) -> Floats:
        return self._costs - np.einsum("cr,r->c", self._matrix, duals)

    def least_known(self, duals: Floats) -> dict[int, float]:
        """The least reduced cost among the columns of each kind, or 0."""
        costs = self.reduced_costs(duals)
        return {k: float(costs[self._kinds == k].min(initial=0.0)) for k in self.network.fleet}

    def bound(self, duals: Floats, least: Mapping[int, float]) -> float:
        """Lagrange's bound for `usable` duals, if no route's reduced cost is below `least`."""
        network, n = self.network, self.network.requests
        sides = np.where(duals > 0, self._lower, np.where(duals < 0, self._upper, 0.0))
        serving = duals[:n] - duals[n] - network.prize
        terms = np.r_[
            self._all_idle,
            duals * sides,
            np.minimum(serving, self._least_served * serving),
            [len(vehicles) * min(least[kind], 0.0) for kind, vehicles in network.fleet.items()],
        ]
        return float(terms.sum() - ROUNDING * np.abs(terms).sum())

    def _start_afresh(self) -> None:
        """What defeats the solver is a bad basis, or costs too large for its tolerance."""
        highs, self.unit = self._highs, COARSER * self.unit
        costs = np.array(highs.getLp().col_cost_) / COARSER
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)

    def _make_elastic(self, count: int) -> None:
        """Give the last `count` rows their two variables."""
        rows = np.eye(count, len(self._lower), len(self._lower) - count)
        costs = np.full(count, self.penalty)
        pair = [self._add_variables(sign * rows, costs, 0.0, np.inf) for sign in (1, -1)]
        self._elastic = np.vstack([self._elastic, np.column_stack(pair)])

    def _add_variables(self, matrix: Floats, costs: Floats, low: float, high: float) -> np.ndarray:
        first, count = self._highs.getNumCol(), len(costs)
        starts, indices, values = _sparse(matrix)
        bounds = np.full(count, low), np.full(count, high)
        self._highs.addCols(count, costs / self.unit, *bounds, len(values), starts, indices, values)
        return np.arange(first, first + count, dtype=np.int32)

    def _delete_variables(self, indices: np.ndarray) -> None:
        indices = np.sort(indices)
        self._highs.deleteCols(len(indices), indices)
        self._routes -= np.searchsorted(indices, self._routes).astype(np.int32)
        self._elastic -= np.searchsorted(indices, self._elastic).astype(np.int32)


def _sparse(matrix: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    rows, indices = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    return starts.astype(np.int32), indices.astype(np.int32), matrix[rows, indices].astype(float)
