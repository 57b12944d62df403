"""The search for instances that the budget can anneal many times over.

Each founder is annealed from scratch. Then children inherit routes from two members and are
annealed briefly. The population shrinks and may crowd more as the budget runs out, so that the
search narrows to its best plan just at the end.
"""

import random
from collections.abc import Sequence
from functools import partial

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.crossover import exchange_routes
from darpmip.heuristics.lns.population import Population
from darpmip.heuristics.lns.tuning import BREEDING, MELT, POLISH, Cooling
from darpmip.heuristics.search import Budget, Task
from darpmip.problem.network import Network, Solution, Tour

LEAST_ITERATIONS = 1500  # in a task, so that Python's share of the time stays small


def founders_affordable(network: Network, budget: Budget) -> float:
    effort = max(BREEDING.founder_effort * network.requests**2, LEAST_ITERATIONS)
    return BREEDING.founding_share * budget.expected_iterations() / effort


class Evolution:
    def __init__(
        self, first: Solution, annealers: list[Annealer], budget: Budget, seed: int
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
        self.founded = 0
        self.to_mend: list[Solution] = []
        self.adopt(first)

    def next_task(self, worker: int) -> Task:
        annealer = self.annealers[worker]
        if self.founded < self.founders and self.budget.fraction() < min(
            2 * self.founding_share, 0.8
        ):
            self.founded += 1
            share = self.founding_share / self.founders
            iterations = self.budget.grant(max(1, round(share * self.budget.expected_iterations())))
            return Task(partial(develop, annealer, [()] * self.network.vehicles, iterations, MELT))

        effort = round(BREEDING.child_effort * self.network.requests)
        iterations = self.budget.grant(max(effort, LEAST_ITERATIONS))
        if self.to_mend:
            tours = self.to_mend.pop().tours
            return Task(partial(develop, annealer, tours, iterations, BREEDING.temper), "mending")
        base, donor = (parent.tours for parent in self.population.parents(self.rng))
        child = exchange_routes(self.network, base, donor, BREEDING.most_inherited, self.rng)
        return Task(partial(develop, annealer, child, iterations, BREEDING.temper))

    def finished(self, worker: int, solution: Solution) -> Solution:
        self.adopt(solution)
        return solution

    def adopt(self, solution: Solution) -> None:
        ahead = min(1.0, (1 - self.budget.fraction()) / (1 - self.founding_share))
        size = max(2, round(self.founders * ahead))
        self.population.admit(solution, size, BREEDING.spacing * ahead)


def develop(
    annealer: Annealer, tours: Sequence[Tour], iterations: int, cooling: Cooling
) -> Solution:
    polish = round(BREEDING.polish_share * iterations)
    annealer.load(tours)
    annealer.complete()
    annealer.anneal(iterations - polish, cooling)
    annealer.load(annealer.best().tours)
    annealer.anneal(polish, POLISH)
    return annealer.best()
