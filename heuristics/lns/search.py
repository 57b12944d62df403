"""The search as a whole: a first plan, a squeeze, then the strategy that the budget allows."""

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.decomposition import MIN_ROUTES, Decomposition
from darpmip.heuristics.lns.evolution import Evolution, founders_affordable
from darpmip.heuristics.lns.fleet_minimisation import FleetMinimisation
from darpmip.heuristics.lns.tuning import BREEDING, POLISH
from darpmip.heuristics.search import RemainingBudget, Search, SearchSetup, Task
from darpmip.heuristics.workers import Workers, annealer_class
from darpmip.network.network import Column, Network, Solution
from darpmip.network.triangle_inequality import share_of_large_shortcuts

Strategy = FleetMinimisation | Evolution | Decomposition

ALWAYS_SHORTCUTS_UP_TO = 20  # requests
MAX_SHORTCUT_SHARE, SHARE_PER_SHORTCUT = 0.15, 3.0


def _shortcut_share(network: Network) -> float:
    """The share of the iterations whose filters allow for shortcuts, which is several times slower.

    The others overlook a place now and then. Every route is still evaluated exactly.
    """
    if network.requests <= ALWAYS_SHORTCUTS_UP_TO:
        return 1.0
    return min(MAX_SHORTCUT_SHARE, SHARE_PER_SHORTCUT * share_of_large_shortcuts(network))


class Lns(Search):
    @classmethod
    def annealer_for(cls, network: Network) -> type[Annealer]:
        return annealer_class(network)

    def __init__(self, job: SearchSetup) -> None:
        self.network, self.budget, self.seed = job.network, job.budget, job.seed
        self.workers = Workers(annealer_class(job.network), job, _shortcut_share(job.network))
        self.annealers = self.workers.members
        self._strategy: Strategy | None = None
        self._to_mend: list[Solution] = []

    def construct(self) -> Solution:
        self.first = self.workers.construct()
        return self.first

    def warm_up(self) -> Solution:
        annealer = self.annealers[0]
        annealer.anneal(self.budget.grant(1000), POLISH)
        self.first = annealer.best()
        return self.first

    @property
    def strategy(self) -> Strategy:
        strategy = self._strategy or FleetMinimisation(self.first, self.annealers, self.budget)
        if isinstance(strategy, FleetMinimisation) and not strategy.running and strategy.is_over:
            strategy = self._for_the_rest(strategy.plan)
        self._strategy = strategy
        return strategy

    def _for_the_rest(self, plan: Solution) -> Evolution | Decomposition:
        budget = RemainingBudget(self.budget)
        enough = founders_affordable(self.network, budget) >= BREEDING.fewest_founders
        divisible = sum(map(bool, plan.tours)) >= 2 * MIN_ROUTES and not self.network.has_hub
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
    def repairs_plans(self) -> bool:
        return isinstance(self.strategy, Evolution)

    def queue_for_repair(self, solution: Solution) -> None:
        self._to_mend.append(solution)

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        return self.workers.columns(count, worker)

    def iterations_of(self, worker: int) -> int:
        return self.annealers[worker].iterations
