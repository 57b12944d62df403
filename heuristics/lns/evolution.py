"""The search for instances that the budget can anneal many times over.

Each founder is annealed from scratch. Then children inherit routes, or parts of the day, from two
members and are annealed briefly. The population shrinks and may crowd more as the budget runs out,
so that the search narrows to its best plan just at the end.
"""

import random
from collections.abc import Callable, Sequence
from functools import partial

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.fleet_budget import limit_fleet, load_within, trial_budget
from darpmip.heuristics.lns.fleet_minimisation import squeeze
from darpmip.heuristics.lns.population import Population
from darpmip.heuristics.lns.route_exchange import exchange_routes
from darpmip.heuristics.lns.time_crossover import Timed, around, hand_over
from darpmip.heuristics.lns.tuning import BREEDING, MELT, POLISH, Cooling
from darpmip.heuristics.search import Budget, Task
from darpmip.network.network import Network, Solution, Tour, Tours

MIN_ITERATIONS = 1500  # in a task, so that Python's share of the time stays small


def founders_affordable(network: Network, budget: Budget) -> float:
    effort = max(BREEDING.founder_effort * network.requests**2, MIN_ITERATIONS)
    return BREEDING.founding_share * budget.expected_iterations() / effort


class Evolution:
    def __init__(
        self,
        first: Solution,
        annealers: list[Annealer],
        budget: Budget,
        seed: int,
        to_mend: list[Solution],
    ) -> None:
        self.network, self.annealers, self.budget = annealers[0].network, annealers, budget
        self.rng, self.population = random.Random(seed), Population(self.network)
        affordable = founders_affordable(self.network, budget)
        stretch = max(1.0, BREEDING.fewest_founders / max(affordable, 1e-9))
        self.founding_share = min(stretch * BREEDING.founding_share, BREEDING.most_founding_share)
        founders = min(
            affordable * self.founding_share / BREEDING.founding_share, BREEDING.most_founders
        )
        self.founders = len(annealers) * max(1, round(founders / len(annealers)))
        self.founded, self.to_mend = 0, to_mend
        self.incomplete = 0
        self.adopt(first)

    def next_task(self, worker: int) -> Task:
        best, budget = self.population.members[0], self.budget
        fleet = trial_budget(self.network, best, self.rng)
        annealer = self.annealers[worker]
        grow = partial(improve_plan, annealer, fleet, best.shortfall)
        if self.founded < self.founders and budget.fraction() < min(2 * self.founding_share, 0.8):
            self.founded += 1
            share = self.founding_share / self.founders
            iterations = budget.grant(max(1, round(share * budget.expected_iterations())))
            return Task(partial(grow, self._origin(best), iterations, MELT))

        effort = round(BREEDING.child_effort * self.network.requests)
        iterations = budget.grant(max(effort, MIN_ITERATIONS))
        if self.to_mend:
            tours = self.to_mend.pop().tours
            return Task(partial(grow, tours, iterations, BREEDING.temper), "cover repair")
        base, donor = (parent.tours for parent in self.population.parents(self.rng))
        if self.rng.random() < BREEDING.handover_share and not self.network.has_hub:
            return Task(partial(_after_handover, annealer, base, donor, grow, iterations))
        child = exchange_routes(self.network, base, donor, BREEDING.most_inherited, self.rng)
        return Task(partial(grow, child, iterations, BREEDING.temper))

    def finished(self, worker: int, solution: Solution) -> Solution:
        self.incomplete += solution.shortfall > self.population.members[0].shortfall
        self.adopt(solution)
        return solution

    def adopt(self, solution: Solution) -> None:
        ahead = min(1.0, (1 - self.budget.fraction()) / (1 - self.founding_share))
        size = max(2, round(self.founders * ahead))
        self.population.admit(solution, size, BREEDING.spacing * ahead)

    def _origin(self, best: Solution) -> Tours:
        """Where the fleet is cut to the bone, a founder from scratch would not get complete."""
        tight = self.network.fixed_cost.any() or 2 * self.incomplete >= self.founded
        return best.tours if tight else ((),) * len(best.tours)


def _after_handover(
    annealer: Annealer,
    base: Tours,
    donor: Tours,
    grow: Callable[[Sequence[Tour], int, Cooling], Solution],
    iterations: int,
) -> Solution:
    """The child of a handover at a random time, which is annealed around that time alone."""
    parents = []
    for tours in (base, donor):
        annealer.load(tours)
        parents.append(Timed(tours, *annealer.time_bounds()))
    network, (first, second) = annealer.network, parents
    time = first.middle[annealer.random.integers(2 * network.requests)]
    with annealer.focused_on(around(first, network.requests, time, BREEDING.focus)):
        return grow(hand_over(network, first, second, time), iterations, BREEDING.temper)


def improve_plan(
    annealer: Annealer,
    fleet: float,
    shortfall: int,
    tours: Sequence[Tour],
    iterations: int,
    cooling: Cooling,
) -> Solution:
    """`fleet` is the budget for fixed costs, and `shortfall` is known to be within reach."""
    polish = round(BREEDING.polish_share * iterations)
    first, middle = (iterations - polish) // 2, cooling.at(0.5)
    left = iterations - polish - first
    load_within(annealer, tours, fleet)
    annealer.complete()
    annealer.anneal(first, Cooling(cooling.hot, middle))
    left -= squeeze(annealer, left, until=shortfall - annealer.set_aside)
    annealer.anneal(left, Cooling(middle, cooling.cold))
    annealer.load(annealer.best().tours)
    limit_fleet(annealer, fleet)
    annealer.anneal(polish, POLISH)
    return annealer.best()
