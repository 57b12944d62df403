"""The strategy for instances that the budget can anneal many times over: a memetic algorithm.

Each member of the initial population comes from a long annealing. After that, a child inherits
routes (`route_exchange`) or parts of the day (`time_crossover`) from two parents, and is annealed
briefly. As the budget runs out the population shrinks and its members may be more alike, so that
the search converges on its best solution just at the end.
"""

import random
from collections.abc import Callable, Sequence
from functools import partial

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.cover_repair import CoverRepair
from darpmip.heuristics.lns.fleet_budget import trial_budget
from darpmip.heuristics.lns.improvement import improve_solution
from darpmip.heuristics.lns.population import Population
from darpmip.heuristics.lns.route_exchange import exchange_routes
from darpmip.heuristics.lns.time_crossover import TimedTours, cross_at_time, requests_around
from darpmip.heuristics.lns.tuning import FULL_COOLING, POPULATION_TUNING, Cooling
from darpmip.heuristics.search import Budget, Task
from darpmip.network.network import Network, Solution, Tour, Tours

MIN_ITERATIONS = 1500  # in a task, so that Python's share of the time stays small
# An initial population that is slow to make is cut short at twice its share of the budget, or here.
LAST_INITIAL_FRACTION = 0.8


def affordable_population_size(network: Network, budget: Budget) -> float:
    """Return how many initial members the usual share of the budget pays for."""
    effort = max(POPULATION_TUNING.initial_effort * network.requests**2, MIN_ITERATIONS)
    return POPULATION_TUNING.initial_share * budget.expected_iterations() / effort


class Evolution:
    """An Evolution keeps the population, and hands out one task for each new member.

    Its public methods are those of `Search`. The caller appends tours from the covering model
    to `repair_queue`, and these come before any other task.
    """

    def __init__(
        self,
        first: Solution,
        annealers: list[Annealer],
        budget: Budget,
        seed: int,
        repair_queue: list[Tours],
        min_size: int = POPULATION_TUNING.min_size,
    ) -> None:
        self.network = annealers[0].network
        self.annealers = annealers
        self.budget = budget
        self.repair_queue = repair_queue
        self.cover_repair = CoverRepair(annealers)
        self.rng = random.Random(seed)
        self.population = Population(self.network)

        # The initial population gets a larger share of the budget if it would be too small, and
        # its size is a multiple of the number of workers.
        affordable = affordable_population_size(self.network, budget)
        stretch = max(1.0, min_size / max(affordable, 1e-9))
        usual_share = POPULATION_TUNING.initial_share
        self.initial_share = min(stretch * usual_share, POPULATION_TUNING.max_initial_share)
        size = min(affordable * self.initial_share / usual_share, POPULATION_TUNING.max_size)
        self.initial_size = len(annealers) * max(1, round(size / len(annealers)))
        self.initial_tasks = 0  # how many have been handed out
        self.incomplete_results = 0  # how many had more shortfall than the best member
        self.adopt(first)

    def next_task(self, worker: int) -> Task:
        best = self.population.members[0]
        budget = self.budget
        annealer = self.annealers[worker]
        fleet_budget = trial_budget(self.network, best, self.rng)
        improve = partial(improve_solution, annealer, fleet_budget, best.shortfall)

        if self.repair_queue:
            tours, iterations = self.repair_queue.pop(), self._grant(self.cover_repair.effort)
            repair = self.cover_repair.prepare(
                worker, tours, fleet_budget, best.shortfall, iterations
            )
            return Task(repair, "cover repair")

        deadline = min(2 * self.initial_share, LAST_INITIAL_FRACTION)
        if self.initial_tasks < self.initial_size and budget.fraction() < deadline:
            self.initial_tasks += 1
            share = self.initial_share / self.initial_size
            iterations = budget.grant(max(1, round(share * budget.expected_iterations())))
            return Task(partial(improve, self._initial_tours(best), iterations, FULL_COOLING))

        iterations = self._grant(POPULATION_TUNING.child_effort)
        cooling = POPULATION_TUNING.child_cooling
        base, donor = (parent.tours for parent in self.population.parents(self.rng))
        if self.rng.random() < POPULATION_TUNING.time_crossover_share and not self.network.has_hub:
            return Task(partial(_time_crossover_child, annealer, base, donor, improve, iterations))
        child = exchange_routes(
            self.network, base, donor, POPULATION_TUNING.max_exchanged_share, self.rng
        )
        return Task(partial(improve, child, iterations, cooling))

    def finished(self, worker: int, solution: Solution) -> Solution:
        is_complete = solution.shortfall <= self.population.members[0].shortfall
        if not is_complete:
            self.incomplete_results += 1
        self.cover_repair.finished(worker, is_complete)
        self.adopt(solution)
        return solution

    def adopt(self, solution: Solution) -> None:
        # This falls from 1, when the initial population is complete, to 0 at the end.
        remaining = min(1.0, (1 - self.budget.fraction()) / (1 - self.initial_share))
        size = max(2, round(self.initial_size * remaining))
        self.population.admit(solution, size, POPULATION_TUNING.min_distance * remaining)

    def _grant(self, effort: float) -> int:
        """Reserve the iterations of a task that makes `effort` of them for each request."""
        return self.budget.grant(max(round(effort * self.network.requests), MIN_ITERATIONS))

    def _initial_tours(self, best: Solution) -> Tours:
        """Return the tours from which an initial member is annealed: usually empty ones.

        With a tight fleet, a start from nothing would stay incomplete, so `best` is used.
        """
        often_incomplete = 2 * self.incomplete_results >= self.initial_tasks
        if self.network.fixed_cost.any() or often_incomplete:
            return best.tours
        return ((),) * len(best.tours)


def _time_crossover_child(
    annealer: Annealer,
    base: Tours,
    donor: Tours,
    improve: Callable[[Sequence[Tour], int, Cooling], Solution],
    iterations: int,
) -> Solution:
    """Cross two parents at a random time, and return the child, annealed around that time only."""
    parents = []
    for tours in (base, donor):
        annealer.load(tours)
        parents.append(TimedTours(tours, *annealer.time_bounds()))
    network = annealer.network
    first, second = parents
    time = first.middle[annealer.random.integers(2 * network.requests)]
    nearby = requests_around(first, network.requests, time, POPULATION_TUNING.focus_share)
    with annealer.focused_on(nearby):
        child = cross_at_time(network, first, second, time)
        return improve(child, iterations, POPULATION_TUNING.child_cooling)
