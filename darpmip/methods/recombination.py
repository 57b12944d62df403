"""When the covering model is called, and how its answer becomes a plan."""

import math
from collections import Counter
from collections.abc import Callable

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.search import Search
from darpmip.methods.budget import TimeBudget
from darpmip.methods.solver_process import Job
from darpmip.models.cover_terms import CoverTerms
from darpmip.problem.network import Column, Network, Solution, Tour

MOMENTS = (0.4, 0.65, 0.9)  # fractions of the budget
TIME_SHARE = 0.07  # of the budget, for one call
LEAST_SECONDS, MOST_SECONDS = 0.25, 20.0
STOPS_PER_SECOND = (
    50_000  # in the pool; building and solving the LP takes about a third of the time
)
MOST_COLUMNS = 1000
# Where the clock must not decide
REPEATABLE_POOL, REPEATABLE_COLUMNS, REPEATABLE_NODES = 2000, 400, 20


class Recombination:
    def __init__(self, network: Network, fitter: Fitter, budget: TimeBudget, solver: str) -> None:
        self.network, self.fitter, self.budget, self.solver = network, fitter, budget, solver
        self.moments = list(MOMENTS)

    def is_due(self) -> bool:
        return bool(self.moments) and self.budget.fraction() >= self.moments[0]

    def task(self, search: Search, best: Solution) -> Callable[[], Solution]:
        """One call of the model. The pool is read now, while no worker is writing to it."""
        network, budget = self.network, self.budget
        self.moments = [moment for moment in self.moments if moment > budget.fraction()]
        seconds = min(max(TIME_SHARE * budget.seconds, LEAST_SECONDS), MOST_SECONDS)
        self.fitter.fit(best.tours)
        incumbent = self.fitter.columns()
        route_size = max(sum(len(column.tour) for column in incumbent), 1) / max(len(incumbent), 1)
        count = (
            REPEATABLE_POOL if budget.repeatable else STOPS_PER_SECOND * seconds / (route_size + 10)
        )
        pool = search.columns(math.ceil(count))
        fleet = Counter(network.kind.tolist())
        terms = CoverTerms(
            prizes=network.prize.tolist(),
            fleet=fleet,
            idle_cost={kind: network.idle_cost(kind) for kind in fleet},
            min_served=network.min_served,
            shortfall=best.shortfall,
            penalty=1 + network.vehicles * max((column.cost for column in pool), default=0.0),
            allow_repeats=network.metric,
            solver=self.solver,
            seconds=math.inf if budget.repeatable else seconds,
            node_limit=REPEATABLE_NODES if budget.repeatable else None,
            most_columns=REPEATABLE_COLUMNS if budget.repeatable else MOST_COLUMNS,
        )

        def task() -> Solution:
            if not pool:
                return best
            with Job("darpmip.models.covering:recombine", terms, pool, incumbent) as job:
                covers = list(job.messages(budget.is_over))
            return min([best, *map(self._as_solution, covers)])

        return task

    def _as_solution(self, cover: list[Column]) -> Solution:
        """Give each route a vehicle, and take each repeated request from where it saves most."""
        kind = self.network.kind.tolist()
        tours: list[Tour] = [()] * len(kind)
        for column in cover:
            free = next(k for k, tour in enumerate(tours) if kind[k] == column.kind and not tour)
            tours[free] = column.tour
        visits = Counter(stop for tour in tours for stop in tour if stop < self.network.requests)
        for request in (request for request, count in visits.items() if count > 1):
            holders = [vehicle for vehicle, tour in enumerate(tours) if request in tour]
            holders.remove(min(holders, key=lambda k: self._detour(k, tours[k], request)))
            for vehicle in holders:
                tours[vehicle] = self._without(tours[vehicle], request)
        return self.fitter.fit(tours)

    def _without(self, tour: Tour, request: int) -> Tour:
        return tuple(stop for stop in tour if stop % self.network.requests != request)

    def _detour(self, vehicle: int, tour: Tour, request: int) -> float:
        paths = (self.network.path(vehicle, t) for t in (tour, self._without(tour, request)))
        longer, shorter = (self.network.length[path[:-1], path[1:]].sum() for path in paths)
        return float(longer - shorter)
