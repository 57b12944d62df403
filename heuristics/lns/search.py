"""The search as a whole: a first plan, a squeeze, then the strategy that the budget allows."""

from typing import Any

import numpy as np

from darpmip.heuristics.annealers import annealer_class
from darpmip.heuristics.data import build_data
from darpmip.heuristics.lns.annealer import Annealer, Part
from darpmip.heuristics.lns.decomposition import FEWEST_ROUTES, Decomposition
from darpmip.heuristics.lns.evolution import Evolution, founders_affordable
from darpmip.heuristics.lns.squeezing import Squeezing
from darpmip.heuristics.lns.tuning import BREEDING, POLISH
from darpmip.heuristics.neighbours import nearest_stops
from darpmip.heuristics.pool import best_columns
from darpmip.heuristics.search import Budget, Remainder, Statistics, Task
from darpmip.problem.network import Column, Network, Solution, Tours
from darpmip.problem.reasons import why_impossible
from darpmip.problem.triangles import share_of_large_shortcuts

Strategy = Squeezing | Evolution | Decomposition

ALWAYS_SHORTCUTS_UP_TO = 20  # requests
MOST_SHORTCUT_SHARE, SHARE_PER_SHORTCUT = 0.15, 3.0


def _shortcut_share(network: Network) -> float:
    """The share of the iterations whose filters allow for shortcuts, which is several times slower.

    The others overlook a place now and then. Every route is still evaluated exactly.
    """
    if network.requests <= ALWAYS_SHORTCUTS_UP_TO:
        return 1.0
    return min(MOST_SHORTCUT_SHARE, SHARE_PER_SHORTCUT * share_of_large_shortcuts(network))


class Lns:
    annealer: type[Annealer] | None = None  # by default, the one that suits the problem

    def __init__(
        self,
        network: Network,
        budget: Budget,
        seed: int,
        workers: int,
        start: Tours | None = None,
        parameters: Any = None,
    ) -> None:
        self.network, self.budget, self.seed = network, budget, seed
        self.start = start or ((),) * network.vehicles
        data, annealer = build_data(network), self.annealer or annealer_class(network)
        shortcut_share = 1.0 if self.annealer else _shortcut_share(network)
        data = data._replace(metric=data.metric or not shortcut_share)
        neighbours, widest = nearest_stops(network), max(map(len, self.start), default=0)
        self.annealers = [
            annealer(network, data, neighbours, seed, stream, widest) for stream in range(workers)
        ]
        for each in self.annealers:
            each.stopped, each.parameters = budget.is_over, parameters
            each.shortcut_share = shortcut_share
        self._strategy: Strategy | None = None
        self._to_mend: list[Solution] = []

    def construct(self) -> Solution:
        annealer = self.annealers[0]
        annealer.load(self.start)
        annealer.construct(self.budget.is_interrupted)
        self.first = annealer.current()
        self._set_aside_impossible(annealer.unserved)
        annealer.load(self.first.tours)
        return self.first

    def _set_aside_impossible(self, unserved: list[int]) -> None:
        """Without the triangle inequality, company can make such a request possible."""
        network, metric = self.network, self.annealers[0].data.metric
        hopeless = {r for r in unserved if metric and why_impossible(network, r)}
        booked_with_those = np.isin(network.booking, network.booking[list(hopeless)])
        requests = np.flatnonzero(~booked_with_those).tolist()
        required = min(network.required, network.weight_of(requests))
        part = Part(requests, range(network.vehicles), required)
        for annealer in self.annealers:
            annealer.play(part)

    def warm_up(self) -> Solution:
        annealer = self.annealers[0]
        annealer.anneal(self.budget.grant(1000), POLISH)
        self.first = annealer.best()
        return self.first

    @property
    def strategy(self) -> Strategy:
        strategy = self._strategy or Squeezing(self.first, self.annealers, self.budget)
        if isinstance(strategy, Squeezing) and not strategy.running and strategy.is_over:
            strategy = self._for_the_rest(strategy.plan)
        self._strategy = strategy
        return strategy

    def _for_the_rest(self, plan: Solution) -> Evolution | Decomposition:
        budget = Remainder(self.budget)
        enough = founders_affordable(self.network, budget) >= BREEDING.fewest_founders
        divisible = sum(map(bool, plan.tours)) >= 2 * FEWEST_ROUTES and not self.network.has_hub
        if divisible and not enough:
            return Decomposition(plan, self.annealers, budget, self.seed)
        return Evolution(plan, self.annealers, budget, self.seed, self._to_mend)

    def next_task(self, worker: int) -> Task | None:
        return self.strategy.next_task(worker)

    def finished(self, worker: int, solution: Solution) -> Solution:
        return self.strategy.finished(worker, solution)

    def adopt(self, solution: Solution) -> None:
        self.strategy.adopt(solution)

    @property
    def mends(self) -> bool:
        return isinstance(self.strategy, Evolution)

    def mend(self, solution: Solution) -> None:
        self._to_mend.append(solution)

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        asked = self.annealers if worker is None else [self.annealers[worker]]
        return best_columns((annealer.pool for annealer in asked), count)

    def iterations_of(self, worker: int) -> int:
        return self.annealers[worker].iterations

    def statistics(self) -> Statistics:
        return Statistics({}, [])
