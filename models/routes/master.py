"""The restricted master problem of column generation: a set-partitioning LP, solved by HiGHS.

The pool LP of `methods.pool_lp` is such a master too.

With n requests, the rows, and so the entries of an array of duals, are in this order:

    0 to n - 1   The routes that serve a request add up to its variable `served`.
    n            The variables `served` add up to at least the required number.
    from n + 1   `Master.rows`: the fleet of each vehicle type, and then cuts and branches.

Each row has two *elastic* variables, with coefficients 1 and -1, whose costs keep its dual in a
box. A wide box only keeps the LP feasible, and a narrow one stabilises the duals (du Merle,
Villeneuve, Desrosiers and Hansen, 1999). No bound relies on the accuracy of the solver, since
`Master.lagrangian_bound` is valid for any duals.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import highspy
import numpy as np

from darpmip.models.routes.rows import ANY_KIND, RouteMatrix, Row
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network, Tour
from darpmip.network.prices import MAX_GROUPS, Prices
from darpmip.problem.errors import SolverError

FIRST_PENALTY = 1e3  # the cost of an elastic variable, in the master's unit
POLL_SECONDS = 0.2  # HiGHS is interrupted this often, to see whether it should stop.
ROUNDING_ERROR = 1e-14  # as a share of the absolute terms of a bound
MAX_ATTEMPTS = 5  # at solving one LP
UNIT_GROWTH = 256  # after each failed attempt
MAX_ESTIMATE_ITERATIONS = 60
PRIMAL_SIMPLEX = 4  # These are values of the HiGHS option `simplex_strategy`.
DUAL_SIMPLEX = 1


class Stopped(Exception):
    """Time is up, or the answer is no longer needed."""


class LpSolution(NamedTuple):
    """An LpSolution is an optimal solution of the master over its present columns."""

    objective: float
    weights: Floats  # by column
    duals: Floats  # by row
    infeasibility: float  # the value of the largest elastic variable


class Master:
    """A Master is the LP, to which columns and rows can be added between solves.

    HiGHS sees all costs divided by `unit`; the arguments and results here are not scaled. `penalty`
    is the cost of an elastic variable whose row has no box. A solve raises Stopped once `stopped()`
    is true. A column's cost in the LP is that of its route less that of an idle vehicle.
    """

    def __init__(self, network: Network, unit: float, stopped: Callable[[], bool]) -> None:
        n, fleet = network.requests, network.fleet
        self.network = network
        self.stopped = stopped
        self.unit = unit
        self.penalty = FIRST_PENALTY * unit
        self.columns: list[Column] = []
        self.rows: list[Row] = []
        self._known: set[tuple[int, Tour]] = set()
        self._idle_cost = {k: 0.0 if k in network.stranded else network.idle_cost(k) for k in fleet}
        all_idle_cost = sum(self._idle_cost[kind] * len(fleet[kind]) for kind in fleet)
        self._constant = network.base_cost + all_idle_cost  # the cost of serving nobody
        self._served_lower = network.is_mandatory.astype(float)  # the lower bound of each `served`

        # These arrays copy the LP. The first three are by column, and the others by row.
        self._matrix = np.zeros((0, n + 1))
        self._costs = np.zeros(0)
        self._kinds = np.zeros(0)
        self._lower = np.append(np.zeros(n), network.min_served)
        self._upper = np.append(np.zeros(n), np.inf)
        # These arrays hold the numbers that HiGHS gives to the variables.
        self._route_variables = np.zeros(0, np.int32)  # by column
        self._elastic_variables = np.zeros((0, 2), np.int32)  # by row

        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self._add_request_rows()
        self._add_fleet_rows()
        self.fleet_row_count = len(self.rows)

    @property
    def row_count(self) -> int:
        return len(self._lower)

    @property
    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def add_columns(
        self, columns: Iterable[Column], duals: Floats | None = None, below: float = np.inf
    ) -> int:
        """Add the columns that are new, and return their number.

        If `duals` are given, only the columns with a reduced cost under `below` are added.
        """
        new = {_key(column): column for column in columns if _key(column) not in self._known}
        if not new:
            return 0
        columns = list(new.values())
        matrix = self._coefficients(columns)
        costs = np.array([column.cost - self._idle_cost[column.kind] for column in columns])
        if duals is not None:
            wanted = np.flatnonzero(costs - np.einsum("cr,r->c", matrix, duals) < below)
            matrix = matrix[wanted]
            costs = costs[wanted]
            columns = [columns[index] for index in wanted]
        variables = self._add_variables(matrix, costs, lower=0.0, upper=np.inf)
        self._route_variables = np.append(self._route_variables, variables)
        self._matrix = np.vstack([self._matrix, matrix])
        self._costs = np.append(self._costs, costs)
        self._kinds = np.append(self._kinds, [column.kind for column in columns])
        self.columns += columns
        self._known.update(map(_key, columns))
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        return len(columns)

    def drop_columns(self, indices: Sequence[int] | np.ndarray) -> None:
        kept = np.delete(np.arange(len(self.columns)), indices)
        self._delete_variables(self._route_variables[indices])
        self._route_variables = self._route_variables[kept]
        self._matrix = self._matrix[kept]
        self._costs = self._costs[kept]
        self._kinds = self._kinds[kept]
        self.columns = [self.columns[index] for index in kept]
        self._known = set(map(_key, self.columns))

    def add_rows(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        matrix = np.array([row.coefficients(self.routes()) for row in rows])
        lower, upper = np.array([(row.lower, row.upper) for row in rows], float).T
        starts, indices, values = _compressed_rows(matrix)
        self._highs.addRows(
            len(rows), lower, upper, len(values), starts, self._route_variables[indices], values
        )
        self.rows = [*self.rows, *rows]
        self._matrix = np.hstack([self._matrix, matrix.T])
        self._lower = np.append(self._lower, lower)
        self._upper = np.append(self._upper, upper)
        self._add_elastic_variables(len(rows))
        self._highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)

    def drop_last_row(self, basis: highspy.HighsBasis) -> None:
        """Remove the last row, and return to a `basis` from before that row was added."""
        self._highs.deleteRows(1, np.array([self.row_count - 1], np.int32))
        self._delete_variables(self._elastic_variables[-1])
        self._highs.setBasis(basis)
        self.rows = self.rows[:-1]
        self._matrix = self._matrix[:, :-1]
        self._lower = self._lower[:-1]
        self._upper = self._upper[:-1]
        self._elastic_variables = self._elastic_variables[:-1]

    def set_dual_box(self, low: Floats | None = None, high: Floats | None = None) -> None:
        """Keep the duals of the requests between `low` and `high`; without them, remove the box.

        All duals without a box stay between `-penalty` and `penalty`.
        """
        costs = np.full(self._elastic_variables.shape, self.penalty)
        if low is not None and high is not None:
            costs[: len(low)] = np.column_stack([high, -low])
        variables = self._elastic_variables.ravel()
        self._highs.changeColsCost(costs.size, variables, costs.ravel() / self.unit)

    def solve(self) -> LpSolution:
        for _ in range(MAX_ATTEMPTS):
            if self._run_highs():
                break
            self._rescale_and_reset()
        else:
            raise SolverError("HiGHS could not solve the master LP")
        solution = self._highs.getSolution()
        values = np.array(solution.col_value)
        return LpSolution(
            objective=self._objective(),
            weights=values[self._route_variables],
            duals=self.unit * np.array(solution.row_dual),
            infeasibility=values[self._elastic_variables].max(),
        )

    def estimate_objective(self) -> float:
        """Return the objective after a few iterations of the dual simplex, once a row was added."""
        highs = self._highs
        highs.setOptionValue("time_limit", np.inf)
        highs.setOptionValue("simplex_iteration_limit", MAX_ESTIMATE_ITERATIONS)
        highs.run()
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        return self._objective()

    def routes(self, chosen: np.ndarray | slice = slice(None)) -> RouteMatrix:
        """Return the requests and the vehicle types of the chosen columns, or of all."""
        return RouteMatrix(self._matrix[chosen, : self.network.requests], self._kinds[chosen])

    def valid_duals(self, duals: Floats) -> Floats:
        """Return the duals with the signs that a bound needs, and in a form that pricing can use.

        A label has one bit for each row on several requests. If there are more than MAX_GROUPS such
        rows, the duals that are nearest to zero become zero.
        """
        lowest = np.where(self._upper < np.inf, -np.inf, 0)
        highest = np.where(self._lower > -np.inf, np.inf, 0)
        duals = duals.clip(lowest, highest)
        first = self.network.requests + 1
        groups = first + np.flatnonzero([len(row.members) > 1 for row in self.rows])
        largest_first = groups[np.argsort(-np.abs(duals[groups]))]
        duals[largest_first[MAX_GROUPS:]] = 0.0
        return duals

    def without_fleet_duals(self, duals: Floats) -> Floats:
        """Return valid duals with zeros for the limits on the fleet.

        Nothing is lost, because the Lagrangian bound in effect chooses the best values for those.
        """
        duals = self.valid_duals(duals)
        first = self.network.requests + 1
        duals[first : first + len(self.network.fleet)] = 0.0
        return duals

    def prices(self, duals: Floats, kind: int) -> Prices:
        """Return the duals as the pricing problem of one vehicle type needs them."""
        n = self.network.requests
        request_prices = duals[:n].copy()
        groups = []
        route_price = 0.0
        must_drive = False
        for row, dual in zip(self.rows, duals[n + 1 :].tolist(), strict=True):
            if not dual or row.kind not in (ANY_KIND, kind):
                continue
            if len(row.members) > 1:
                groups.append((row.members, dual))
            elif row.members:
                request_prices[row.members] += dual
            else:
                route_price += dual
                must_drive = must_drive or dual > 0
        return Prices(kind, request_prices, groups, route_price + self._idle_cost[kind], must_drive)

    def reduced_costs(self, duals: Floats) -> Floats:
        return self._costs - np.einsum("cr,r->c", self._matrix, duals)

    def least_reduced_costs(self, duals: Floats) -> dict[int, float]:
        """Return by vehicle type the least reduced cost of its columns, or 0 if that is less."""
        costs = self.reduced_costs(duals)
        return {k: float(costs[self._kinds == k].min(initial=0.0)) for k in self.network.fleet}

    def lagrangian_bound(self, duals: Floats, least: Mapping[int, float]) -> float:
        """Return the lower bound that any `valid_duals` give.

        No route of a vehicle type, in the master or not, may have a reduced cost below its `least`.
        """
        network = self.network
        n = network.requests
        right_hand_sides = np.select([duals > 0, duals < 0], [self._lower, self._upper], 0.0)
        served_reduced_costs = duals[:n] - duals[n] - network.prize
        terms = np.r_[
            self._constant,
            duals * right_hand_sides,
            np.minimum(served_reduced_costs, self._served_lower * served_reduced_costs),
            [len(vehicles) * min(least[kind], 0.0) for kind, vehicles in network.fleet.items()],
        ]
        return float(terms.sum() - ROUNDING_ERROR * np.abs(terms).sum())

    def _add_request_rows(self) -> None:
        """Add the first n + 1 rows, and the variables `served`."""
        n = self.network.requests
        self._highs.addRows(n + 1, self._lower, self._upper, 0, [], [], [])
        served = np.column_stack([-np.eye(n), np.ones(n)])
        self._add_variables(served, -self.network.prize, lower=self._served_lower, upper=1.0)
        self._add_elastic_variables(n + 1)

    def _add_fleet_rows(self) -> None:
        """Limit the routes of each vehicle type, and require those of types that cannot be idle."""
        network, fleet = self.network, self.network.fleet
        self.add_rows([Row((), k, upper=len(fleet[k])) for k in fleet])
        # These rows are not elastic. If more vehicles could be bought at a penalty, a narrow box
        # could make the LP unbounded.
        variables = self._elastic_variables[network.requests + 1 :].ravel()
        zeros = np.zeros(len(variables))
        self._highs.changeColsBounds(len(variables), variables, zeros, zeros)
        self.add_rows([Row((), k, lower=len(fleet[k])) for k in fleet if k in network.stranded])

    def _coefficients(self, columns: list[Column]) -> Floats:
        """Return the coefficients of new columns, by column and row."""
        n = self.network.requests
        stops = np.fromiter(chain.from_iterable(column.tour for column in columns), np.int64)
        owners = np.repeat(np.arange(len(columns)), [len(column.tour) for column in columns])
        visits = np.bincount((owners * n + stops)[stops < n], minlength=len(columns) * n)
        routes = RouteMatrix(
            visits=visits.reshape(-1, n).astype(float),
            kinds=np.array([column.kind for column in columns]),
        )
        in_required_number = np.zeros(len(columns))
        in_rows = [row.coefficients(routes) for row in self.rows]
        return np.column_stack([routes.visits, in_required_number, *in_rows])

    def _objective(self) -> float:
        return self._constant + self.unit * self._highs.getObjectiveValue()

    def _run_highs(self) -> bool:
        """Run HiGHS to its end, and tell whether it found an optimum."""
        highs = self._highs
        while not self.stopped():
            highs.setOptionValue("time_limit", highs.getRunTime() + POLL_SECONDS)
            highs.run()
            status = highs.getModelStatus()
            if status != highspy.HighsModelStatus.kTimeLimit:
                return status == highspy.HighsModelStatus.kOptimal
        raise Stopped

    def _rescale_and_reset(self) -> None:
        """Remove the usual causes of a failure: a bad basis, and costs too large for HiGHS."""
        highs = self._highs
        self.unit *= UNIT_GROWTH
        costs = np.array(highs.getLp().col_cost_) / UNIT_GROWTH
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)

    def _add_elastic_variables(self, count: int) -> None:
        """Give each of the last `count` rows its two elastic variables."""
        identity = np.eye(count, self.row_count, self.row_count - count)
        costs = np.full(count, self.penalty)
        plus = self._add_variables(identity, costs, lower=0.0, upper=np.inf)
        minus = self._add_variables(-identity, costs, lower=0.0, upper=np.inf)
        pairs = np.column_stack([plus, minus])
        self._elastic_variables = np.vstack([self._elastic_variables, pairs])

    def _add_variables(
        self, matrix: Floats, costs: Floats, lower: float | Floats, upper: float
    ) -> np.ndarray:
        """Add variables, whose `matrix` is by variable and row. Return their numbers in HiGHS."""
        first = self._highs.getNumCol()
        count = len(costs)
        starts, indices, values = _compressed_rows(matrix)
        bounds = np.full(count, lower), np.full(count, upper)
        self._highs.addCols(count, costs / self.unit, *bounds, len(values), starts, indices, values)
        return np.arange(first, first + count, dtype=np.int32)

    def _delete_variables(self, variables: np.ndarray) -> None:
        """Delete variables, and renumber the later ones as HiGHS does."""
        variables = np.sort(variables)
        self._highs.deleteCols(len(variables), variables)
        for numbers in (self._route_variables, self._elastic_variables):
            numbers -= np.searchsorted(variables, numbers).astype(np.int32)


def _key(column: Column) -> tuple[int, Tour]:
    return column.kind, column.tour


def _compressed_rows(matrix: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Return a matrix in compressed sparse row form: the starts, the indices and the values."""
    rows, indices = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    return starts.astype(np.int32), indices.astype(np.int32), matrix[rows, indices].astype(float)
