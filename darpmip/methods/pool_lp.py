"""The pool LP: column generation in which the search takes the place of pricing.

The covering LP stays in HiGHS for the whole run. After every few tasks, a worker prices the routes
that its annealing has met since, adds those with the least reduced costs, and solves the LP again.
The solution is rounded (see `rounding`), and the search completes and anneals the result. So the
search is led to where the LP's routes lie, and there meets routes that improve the LP further.

A route is judged by its reduced cost alone, however poor the solution that it came from. Since the
pricing is heuristic, the LP's value is no bound.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.lns.fleet_budget import JUST_OVER, JUST_UNDER
from darpmip.heuristics.search import Search
from darpmip.methods.budget import TimeBudget
from darpmip.methods.cover_plans import mean_cost
from darpmip.methods.rounding import round_to_tours
from darpmip.models.routes.master import LpSolution, Master, Stopped
from darpmip.models.routes.rows import INTEGRALITY_TOLERANCE, Row
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network, Solution, Tours
from darpmip.network.prices import Prices

# These are multiplied by the number of requests.
FIRST_INTERVAL = 50  # the iterations that a worker makes between two calls
LAST_INTERVAL = 130  # Towards the end, the population's own children are better than roundings.
NEW_COLUMNS = 1  # that one call adds
NEW_FLEET_COLUMNS = 2  # the same during fleet minimisation
KEPT_COLUMNS = 5

MIN_INTERVAL = 4000  # in iterations, so that Python's share of the time stays small
MIN_SIZE = 80  # A smaller instance gets as many columns as one of this many requests.
MAX_COLUMN_EXCESS = 1.3  # Columns are dropped when the LP has this many times what it keeps.
MIN_SURPLUS_COST = 1e-6  # A column with a lower reduced cost may be in the basis, and stays.

# The penalties for leaving a request unserved are in mean costs of serving one.
PENALTY = 10.0
HIGH_PENALTY = 300.0  # while requests are unserved or the fleet is being minimised
# Fleet minimisation gets a rounding only if the LP saves this much of a vehicle or of a request.
MIN_SAVING = 0.7
# Fractions of routes fit into a fleet more easily than whole routes do. So if the search cannot
# complete the roundings, the LP must keep this much of a vehicle in reserve.
RESERVE = 0.3
BASE_VALUE = 0.2  # In rounding, a request is worth its dual plus this share of the mean dual.


class Terms(NamedTuple):
    """Terms say which LP suits the present state of the search.

    Attributes:
        is_fleet_settled: If so, the LP ignores fixed costs. If not, it has the true fixed costs and
            the high penalty, so that it serves all that it can with the cheapest fleet.
        fleet: For a settled fleet, the most vehicles of each type that has a fixed cost.
    """

    is_fleet_settled: bool
    fleet: dict[int, float]


class PoolLp:
    """A PoolLp keeps the LP of one search, and says when a worker should solve it."""

    def __init__(self, network: Network, budget: TimeBudget, seed: int) -> None:
        self.network = network
        self.budget = budget
        self._rng = np.random.default_rng(seed)
        self._iterations_at_call = [0] * budget.workers
        self._terms: Terms | None = None
        self._master = Master(network, network.cost_unit, budget.is_over)
        self._duals = np.zeros(0)
        self._ignored_cost = np.zeros(network.vehicles)  # by vehicle type, of its fixed cost
        self._penalty = 0.0  # for a unit of shortfall
        self._last_rounding: Tours = ()

    def is_due(self, search: Search, worker: int) -> bool:
        """Tell whether a worker has met enough new routes, and the search can use a rounding."""
        progress = 0.0 if search.minimises_fleet else self.budget.fraction() ** 2
        effort = FIRST_INTERVAL + progress * (LAST_INTERVAL - FIRST_INTERVAL)
        interval = max(effort * self.network.requests, MIN_INTERVAL)
        has_waited = search.iterations_of(worker) - self._iterations_at_call[worker] >= interval
        return has_waited and search.takes_roundings

    def prepare_call(
        self, search: Search, worker: int, best: Solution
    ) -> Callable[[], Tours | None]:
        """Return the task with which an idle worker solves the LP. Only one may run at a time.

        The task returns the rounded solution, or None if that is not worth annealing.
        """
        self._iterations_at_call[worker] = search.iterations_of(worker)
        minimises_fleet = search.minimises_fleet
        terms = self._terms_for(best, search)
        count = (NEW_FLEET_COLUMNS if minimises_fleet else NEW_COLUMNS) * self._size

        def call() -> Tours | None:
            self._add_columns(search, worker, count, terms)
            try:
                lp = self._master.solve()
            except Stopped:
                return None
            self._duals = lp.duals
            tours = None
            if not minimises_fleet or self._saves_enough(lp, best):
                tours = self._round(lp, best, minimises_fleet)
            self._drop_surplus_columns()
            return tours

        return call

    def _true_columns(self) -> list[Column]:
        """Return the routes of the LP, with their true costs."""
        return _with_costs_added(self._master.columns, self._ignored_cost)

    def _terms_for(self, best: Solution, search: Search) -> Terms:
        if search.minimises_fleet or best.shortfall:
            return Terms(is_fleet_settled=False, fleet={})
        network = self.network
        used = Counter(kind for kind, tour in zip(network.kind, best.tours, strict=True) if tour)
        paid = {kind: used[kind] for kind in network.fleet if network.fixed_cost[kind]}
        share = 1 - RESERVE / max(sum(paid.values()), 1) if search.has_tight_fleet else 1.0
        fleet = {kind: share * count for kind, count in paid.items()}
        return Terms(is_fleet_settled=True, fleet=fleet)

    def _add_columns(self, search: Search, worker: int, count: int, terms: Terms) -> None:
        """Add the worker's most promising routes. Under new terms, the LP begins afresh."""
        if terms == self._terms:
            prices = [self._prices(kind) for kind in self.network.fleet]
            columns = search.take_new_columns(worker, prices, count)
        else:
            columns = [*self._true_columns(), *search.columns(2 * count, worker)]
            self._restart(terms, mean_cost(self.network, columns) or self.network.cost_unit)
        self._master.add_columns(_with_costs_added(columns, -self._ignored_cost))

    def _prices(self, kind: int) -> Prices:
        """Return the last duals as prices for the pool, whose costs include the fixed costs."""
        prices = self._master.prices(self._duals, kind)
        return prices._replace(route=prices.route + self._ignored_cost[kind])

    def _restart(self, terms: Terms, request_cost: float) -> None:
        """Replace the LP by an empty one under these terms."""
        network = self.network
        self._terms = terms
        if terms.is_fleet_settled:
            penalty = PENALTY * request_cost
            self._ignored_cost = network.fixed_cost
        else:
            penalty = HIGH_PENALTY * request_cost + network.fixed_cost.max()
            self._ignored_cost = np.zeros(network.vehicles)
        self._penalty = penalty / _least_positive(network.weight)
        self._master = Master(network, penalty / PENALTY, self.budget.is_over)
        self._master.add_rows([Row((), kind, upper=count) for kind, count in terms.fleet.items()])
        # Duals of 0 or more let routes overlap, and their upper limits let requests stay unserved.
        highest_duals = network.prize + self._penalty * network.weight
        self._master.set_dual_box(np.zeros(network.requests), highest_duals)

    def _saves_enough(self, lp: LpSolution, best: Solution) -> bool:
        """Tell whether the LP does with nearly a whole vehicle or unserved request fewer."""
        saving = best.cost + self._penalty * best.shortfall - lp.objective
        if self.network.fixed_cost.any():
            return saving >= MIN_SAVING * _least_positive(self.network.fixed_cost)
        return saving >= MIN_SAVING * self._penalty * _least_positive(self.network.weight)

    def _round(self, lp: LpSolution, best: Solution, minimises_fleet: bool) -> Tours | None:
        """Round the LP within the fixed costs of `best`. Return None if nothing new comes of it."""
        network = self.network
        max_fixed_cost = math.inf
        if not best.shortfall and (spent := network.fixed_cost_of(best.tours)):
            max_fixed_cost = spent * (JUST_UNDER if minimises_fleet else JUST_OVER)
        used = np.flatnonzero(lp.weights > INTEGRALITY_TOLERANCE)
        columns = [self._master.columns[index] for index in used]
        duals = lp.duals[: network.requests].clip(0)
        values = duals + (BASE_VALUE * duals.mean() or 1.0)
        tours = round_to_tours(
            network, columns, lp.weights[used], values, max_fixed_cost, self._rng
        )
        is_new = set(tours) != set(self._last_rounding)
        self._last_rounding = tours
        return tours if is_new else None

    def _drop_surplus_columns(self) -> None:
        master = self._master
        kept = KEPT_COLUMNS * self._size
        if len(master.columns) > MAX_COLUMN_EXCESS * kept:
            reduced_costs = master.reduced_costs(self._duals)
            surplus = np.argsort(reduced_costs, kind="stable")[kept:]
            master.drop_columns(surplus[reduced_costs[surplus] > MIN_SURPLUS_COST * master.unit])

    @property
    def _size(self) -> int:
        """The number of requests, or `MIN_SIZE`, by which the numbers of columns are scaled."""
        return max(self.network.requests, MIN_SIZE)


def _with_costs_added(columns: list[Column], cost_by_kind: Floats) -> list[Column]:
    costs = cost_by_kind.tolist()
    return [Column(kind, tour, cost + costs[kind]) for kind, tour, cost in columns]


def _least_positive(values: np.ndarray) -> float:
    """Return the least of the values above 0, or 1 if there is none."""
    return float(min(values[values > 0], default=1.0))
