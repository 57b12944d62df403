"""When the covering model is called, and how its answers become plans."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import chain, zip_longest

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.search import Search
from darpmip.methods.budget import TimeBudget
from darpmip.methods.solver_process import Job
from darpmip.models.cover_terms import CoverTerms, Effort
from darpmip.problem.network import Column, Network, Solution, Tour

# Fractions of the budget
FIRST_CALL, LAST_CALL = 0.22, 0.93
LEAST_PAUSE = 0.03
FIXED_PAUSE = 0.15  # where the clock must not decide
CALL_LIMIT = 0.03
LEAST_SECONDS = 0.4

WORK_SHARE = 0.15  # of all the workers' time
POOL = 2500
DIVES, DIVE_COLUMNS, DIVE_PENALTY = 8, 700, 1.7
MIP_COLUMNS, MIP_NODES = 300, 20


def merge_pools(pools: list[list[Column]], count: int) -> list[Column]:
    """The first `count` sets of requests, from each pool in turn, in their cheapest order."""
    merged: dict[tuple[int, frozenset[int]], Column] = {}
    for column in filter(None, chain.from_iterable(zip_longest(*pools))):
        key = column.kind, frozenset(column.tour)
        if column.cost <= merged.get(key, column).cost:
            merged[key] = column
    return list(merged.values())[:count]


class Recombination:
    def __init__(
        self,
        network: Network,
        fitter: Fitter,
        budget: TimeBudget,
        solver: str,
        other_pools: list[list[Column]],
    ) -> None:
        self.network, self.fitter, self.budget, self.solver = network, fitter, budget, solver
        self.other_pools = other_pools
        self.due, self.calls = FIRST_CALL, 0
        self.last_call = False

    def is_due(self, search: Search) -> bool:
        """A search that cannot mend covers gains only from the last call."""
        budget, fraction = self.budget, self.budget.fraction()
        in_time = budget.repeatable or (1 - fraction) * budget.seconds > LEAST_SECONDS / 2
        return fraction >= max(self.due, 0.0 if search.mends else LAST_CALL) and in_time

    def owes_last_call(self) -> bool:
        """Asked when the search has ended. If so, the next call is the last."""
        owes, self.last_call = not self.last_call and not self.budget.is_spent(), True
        return owes

    def rest(self, seconds_taken: float) -> None:
        """Schedule the call after the one that has just ended."""
        budget = self.budget
        share = seconds_taken / budget.seconds
        pause = max(LEAST_PAUSE, share / (WORK_SHARE * budget.workers) - share)
        pause = FIXED_PAUSE if budget.repeatable else pause
        self.due = math.inf if self.last_call else min(budget.fraction() + pause, LAST_CALL)

    def task(self, search: Search, best: Solution) -> Callable[[], list[Solution]]:
        """One call of the model. The pool is read now, while no worker is writing to it."""
        self.due, self.calls = math.inf, self.calls + 1
        self.last_call |= self.budget.fraction() >= LAST_CALL
        self.fitter.fit(best.tours)
        incumbent, pool = self.fitter.columns(), search.columns(POOL)
        if self.other_pools:
            pool = merge_pools([*self.other_pools, pool], POOL)
        problem = (self._terms(best, pool), self._effort(search, incumbent), pool, incumbent)

        def task() -> list[Solution]:
            if not pool:
                return []
            with Job("darpmip.models.recombining:recombine", *problem) as job:
                return [self._as_solution(cover) for cover in job.messages(self.budget.is_over)]

        return task

    def _terms(self, best: Solution, pool: list[Column]) -> CoverTerms:
        network, fleet = self.network, Counter(self.network.kind.tolist())
        return CoverTerms(
            prizes=network.prize.tolist(),
            fleet=fleet,
            idle_cost={kind: network.idle_cost(kind) for kind in fleet},
            min_served=network.min_served,
            shortfall=best.shortfall,
            penalty=1 + network.vehicles * max((column.cost for column in pool), default=0.0),
            allow_repeats=network.metric,
            hub=network.instance if network.has_hub else None,
        )

    def _effort(self, search: Search, incumbent: list[Column]) -> Effort:
        budget, served = self.budget, sum(len(column.tour) for column in incumbent) / 2
        mean_cost = sum(column.cost for column in incumbent) / max(served, 1)
        # Ending by itself saves the process, which the slack LP needs next, from being killed.
        seconds_left = (1 - budget.fraction()) * budget.seconds
        seconds = min(max(CALL_LIMIT * budget.seconds, LEAST_SECONDS), seconds_left / 2)
        return Effort(
            solver=self.solver,
            seconds=math.inf if budget.repeatable else seconds,
            node_limit=MIP_NODES if budget.repeatable else None,
            mip_columns=MIP_COLUMNS,
            insist=self.last_call,
            dives=DIVES if search.mends else 0,
            dive_columns=DIVE_COLUMNS,
            dive_penalty=DIVE_PENALTY * max(mean_cost, 0.0),
            seed=self.calls,
        )

    def _as_solution(self, cover: list[Column]) -> Solution:
        """Give each route a vehicle, and take each repeated request from where it saves most."""
        network = self.network
        tours = list(network.tours_with(cover))
        visits = Counter(stop for tour in tours for stop in tour)
        for stop in (stop for stop, count in visits.items() if count > 1):
            request = stop % network.requests
            holders = [vehicle for vehicle, tour in enumerate(tours) if stop in tour]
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
