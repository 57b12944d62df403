"""The search as a whole: a first plan, then the strategy that the budget allows."""

from typing import Any

from darpmip.heuristics.annealers import annealer_class
from darpmip.heuristics.data import build_data
from darpmip.heuristics.lns.annealer import Annealer, Part
from darpmip.heuristics.lns.decomposition import FEWEST_ROUTES, Decomposition
from darpmip.heuristics.lns.evolution import Evolution, founders_affordable
from darpmip.heuristics.lns.tuning import BREEDING, POLISH
from darpmip.heuristics.neighbours import nearest_stops
from darpmip.heuristics.pool import best_columns
from darpmip.heuristics.search import Budget, Statistics, Task
from darpmip.problem.network import Column, Network, Solution, Tours
from darpmip.problem.reasons import why_impossible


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
        neighbours, widest = nearest_stops(network), max(map(len, self.start), default=0)
        self.annealers = [
            annealer(network, data, neighbours, seed, stream, widest) for stream in range(workers)
        ]
        for each in self.annealers:
            each.stopped, each.parameters = budget.is_over, parameters
        self._strategy: Evolution | Decomposition | None = None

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
        network = self.network
        hopeless = {r for r in unserved if network.metric and why_impossible(network, r)}
        requests = [r for r in range(network.requests) if r not in hopeless]
        part = Part(requests, range(network.vehicles), min(network.min_served, len(requests)))
        for annealer in self.annealers:
            annealer.play(part)

    def warm_up(self) -> Solution:
        annealer = self.annealers[0]
        annealer.anneal(self.budget.grant(1000), POLISH)
        self.first = annealer.best()
        return self.first

    @property
    def strategy(self) -> Evolution | Decomposition:
        if self._strategy is None:
            enough = founders_affordable(self.network, self.budget) >= BREEDING.fewest_founders
            routes = sum(map(bool, self.first.tours))
            divisible = routes >= 2 * FEWEST_ROUTES and not self.network.has_hub
            strategy = Evolution if enough or not divisible else Decomposition
            self._strategy = strategy(self.first, self.annealers, self.budget, self.seed)
        return self._strategy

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
        if isinstance(self.strategy, Evolution):
            self.strategy.to_mend.append(solution)

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        asked = self.annealers if worker is None else [self.annealers[worker]]
        return best_columns((annealer.pool for annealer in asked), count)

    def iterations_of(self, worker: int) -> int:
        return self.annealers[worker].iterations

    def statistics(self) -> Statistics:
        return Statistics({}, [])
