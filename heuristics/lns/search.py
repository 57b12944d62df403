"""The default search as a whole: a first solution, fleet minimisation, then the main strategy.

The main strategy is `Evolution`, or `Decomposition` if the instance has many routes and the budget
cannot pay for a population. Fleet minimisation and the population may also take *roundings*: tours
that `methods.pool_lp` makes from an LP over the routes that the search has met.
"""

import math
from collections.abc import Sequence

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.decomposition import Decomposition, max_subproblems
from darpmip.heuristics.lns.evolution import Evolution, affordable_population_size
from darpmip.heuristics.lns.fleet_minimisation import FleetMinimisation
from darpmip.heuristics.lns.tuning import FINAL_COOLING, POPULATION_TUNING, Tuning
from darpmip.heuristics.routing.pool import MAX_POOLED_STOPS, take_new_columns
from darpmip.heuristics.search import RemainingBudget, Search, SearchSetup, Task
from darpmip.heuristics.workers import Workers, annealer_class
from darpmip.network.network import Column, Network, Solution, Tours
from darpmip.network.prices import Prices
from darpmip.network.triangle_inequality import share_of_large_shortcuts

Strategy = FleetMinimisation | Evolution | Decomposition

WARM_UP_ITERATIONS = 1000
ALWAYS_SHORTCUTS_UP_TO = 20  # requests
MAX_SHORTCUT_SHARE = 0.15
MIN_SHARE_WITH_USERS_RULES = 0.03
SHARE_PER_SHORTCUT = 3.0  # multiplies the share of sampled arcs that have a large shortcut
MAX_REQUESTS_FOR_SMALL_POPULATION = 300  # With more, one long annealing does as well or better.


def _shortcut_share(network: Network) -> float:
    """Return the share of the iterations whose insertion filters allow for shortcuts.

    A shortcut is a detour that violates the triangle inequality. Allowing for them is several times
    slower. The other iterations miss an insertion now and then, but still evaluate routes exactly.
    The same filters allow for an insertion that lowers the cost of a user's route rule.
    """
    if network.requests <= ALWAYS_SHORTCUTS_UP_TO:
        return 1.0
    share = min(MAX_SHORTCUT_SHARE, SHARE_PER_SHORTCUT * share_of_large_shortcuts(network))
    if network.route_rules and not network.route_rules.survives_removal:
        return max(share, MIN_SHARE_WITH_USERS_RULES)
    return share


def _size_to_beat_decomposition(network: Network, routes: int) -> int:
    """Return how many members a population needs in order to do better than the decomposition.

    Fixed costs make a fleet tight. Children and short annealings then often end incomplete, and the
    more so the more routes there are, so that one long annealing does better.
    """
    if not network.fixed_cost.any():
        return POPULATION_TUNING.min_size
    if routes < POPULATION_TUNING.many_routes:
        return POPULATION_TUNING.min_size_with_fixed_costs
    return POPULATION_TUNING.max_size


class Lns(Search):
    """The search named "lns". It leaves the choice of tasks to the current `strategy`."""

    first: Solution  # the solution that the first strategy starts from
    _takes_roundings: bool

    @classmethod
    def annealer_for(cls, network: Network) -> type[Annealer]:
        return annealer_class(network)

    def __init__(self, setup: SearchSetup) -> None:
        self.network = setup.network
        self.budget = setup.budget
        self.seed = setup.seed
        self.workers = Workers(annealer_class(setup.network), setup, _shortcut_share(setup.network))
        self.annealers = self.workers.annealers
        self._strategy: Strategy | None = None
        self._repair_queue: list[Tours] = []
        self._use_pool_lp(setup.has_pool_lp)

    def construct(self) -> Solution:
        self.first = self.workers.construct()
        return self.first

    def warm_up(self) -> Solution:
        annealer = self.annealers[0]
        annealer.anneal(self.budget.grant(WARM_UP_ITERATIONS), FINAL_COOLING)
        self.first = annealer.best()
        return self.first

    @property
    def strategy(self) -> Strategy:
        """The strategy in charge.

        It changes once fleet minimisation is over and has no task left.
        """
        strategy = self._strategy or FleetMinimisation(
            self.first, self.annealers, self.budget, self._repair_queue
        )
        if isinstance(strategy, FleetMinimisation) and not strategy.running and strategy.is_over:
            strategy = self._main_strategy(strategy.incumbent)
        self._strategy = strategy
        return strategy

    def _main_strategy(self, incumbent: Solution) -> Evolution | Decomposition:
        """Return the strategy that improves `incumbent` for the remainder of the budget."""
        budget = RemainingBudget(self.budget)
        routes = sum(map(bool, incumbent.tours))
        divisible = max_subproblems(self.network, routes) >= 2 and not self.network.has_hub
        population_size = affordable_population_size(self.network, budget)
        fits_pool = max(map(len, incumbent.tours), default=0) <= MAX_POOLED_STOPS
        has_lp = self._takes_roundings and fits_pool
        # In a tight fleet of modest size, the pool LP's roundings make up for a small population.
        is_tight = self.network.fixed_cost.any()
        if has_lp and is_tight and self.network.requests <= MAX_REQUESTS_FOR_SMALL_POPULATION:
            min_size = size_to_beat = POPULATION_TUNING.min_size_with_lp
        else:
            min_size = POPULATION_TUNING.min_size
            size_to_beat = _size_to_beat_decomposition(self.network, routes)
            has_lp = has_lp and population_size >= POPULATION_TUNING.min_size_for_roundings
        decomposes = divisible and population_size < size_to_beat
        self._use_pool_lp(has_lp and not decomposes)
        if decomposes:
            return Decomposition(incumbent, self.annealers, budget, self.seed)
        return Evolution(incumbent, self.annealers, budget, self.seed, self._repair_queue, min_size)

    def _use_pool_lp(self, is_used: bool) -> None:
        """Say whether to take the pool LP's roundings. The LP wants to see every accepted route."""
        self._takes_roundings = is_used
        margin = math.inf if is_used else Tuning().pool_margin
        for annealer in self.annealers:
            annealer.tuning = annealer.tuning._replace(pool_margin=margin)

    def next_task(self, worker: int) -> Task | None:
        return self.strategy.next_task(worker)

    def finished(self, worker: int, solution: Solution) -> Solution:
        return self.strategy.finished(worker, solution)

    def adopt(self, solution: Solution) -> None:
        self.strategy.adopt(solution)

    @property
    def repairs_plans(self) -> bool:
        return isinstance(self.strategy, Evolution)

    @property
    def takes_roundings(self) -> bool:
        return self._takes_roundings

    @property
    def minimises_fleet(self) -> bool:
        return isinstance(self.strategy, FleetMinimisation)

    @property
    def has_tight_fleet(self) -> bool:
        strategy = self.strategy
        return isinstance(strategy, Evolution) and strategy.cover_repair.is_fleet_tight

    def queue_for_repair(self, tours: Tours) -> None:
        self._repair_queue.append(tours)

    def take_new_columns(self, worker: int, prices: Sequence[Prices], count: int) -> list[Column]:
        return take_new_columns(self.annealers[worker].pool, prices, count)

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        return self.workers.columns(count, worker)

    def iterations_of(self, worker: int) -> int:
        return self.annealers[worker].iterations
