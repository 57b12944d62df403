"""The strategy for instances so large that the budget allows only one run of the annealing.

All workers improve the same solution, and follow one cooling schedule over the whole budget. In
each *round* the routes are split afresh into subproblems of routes that lie close together, and
each worker anneals one subproblem.
"""

import math
import random
from functools import partial

import numpy as np

from darpmip.heuristics.lns.annealer import Annealer, Subproblem
from darpmip.heuristics.lns.fleet_budget import can_reduce_fleet, limit_fleet, load_cheaper
from darpmip.heuristics.lns.fleet_minimisation import reduce_shortfall
from darpmip.heuristics.lns.splitting import split_by_place
from darpmip.heuristics.lns.tuning import Cooling
from darpmip.heuristics.search import Budget, Task
from darpmip.network.network import Network, Solution
from darpmip.network.releases import releases_of, with_releases

COOLING = Cooling(0.7, 0.06)
# A solution with the fewest vehicles that is heated as much seldom becomes complete again.
COOLING_WITH_FIXED_COSTS = Cooling(0.4, 0.05)
EFFORT = 15  # the iterations in one round, per request
MIN_ROUNDS = 30
# A request moves only within its subproblem. With fewer routes, a further worker does not pay.
MIN_ROUTES = 20
MIN_ROUTES_WITH_FIXED_COSTS = 7
NEARBY_STOPS = 8  # An unserved request joins the subproblem of one of this many neighbours.
# From this fraction of the budget on, a task returns its best solution instead of its current one.
KEEP_BEST_FROM = 0.95

# A task may begin with fleet minimisation, up to this fraction of the budget. The probability of
# that decays with each attempt, and returns to 1 after a success.
MINIMISE_FLEET_UNTIL = 0.7
PROBABILITY_DECAY = 0.7
MIN_PROBABILITY = 0.03


def max_subproblems(network: Network, routes: int) -> int:
    """Return the number of subproblems that a solution with this many routes is enough for."""
    return routes // (MIN_ROUTES_WITH_FIXED_COSTS if network.fixed_cost.any() else MIN_ROUTES)


class Decomposition:
    """A Decomposition hands out the subproblems of each round, and merges their solutions.

    Its public methods are those of `Search`.
    """

    def __init__(
        self, first: Solution, annealers: list[Annealer], budget: Budget, seed: int
    ) -> None:
        self.network = annealers[0].network
        self.annealers = annealers
        self.budget = budget
        self.rng = random.Random(seed)
        self.cooling = COOLING_WITH_FIXED_COSTS if self.network.fixed_cost.any() else COOLING
        self.solution = first  # the current solution of the whole instance
        self.servable = annealers[0].subproblem  # everything but the impossible requests
        self.waiting: list[Subproblem] = []  # those of this round that no worker has taken yet
        self.running: dict[int, tuple[Subproblem, float]] = {}  # by worker, with the cost before
        self.adopted: Solution | None = None  # It replaces `solution` when the next round begins.
        self.round_over = False
        self.minimisation_probability = 1.0
        if not budget.repeatable:  # The first task to finish ends the round, so no worker waits.
            for annealer in annealers:
                annealer.stopped = lambda: self.round_over or budget.is_over()

    def next_task(self, worker: int) -> Task | None:
        if not self.waiting:
            if self.running:
                return None
            self._begin_round()
        annealer = self.annealers[worker]
        subproblem = self.waiting.pop()
        own = set(subproblem.vehicles)
        tours = [tour if vehicle in own else () for vehicle, tour in enumerate(self.solution.tours)]
        annealer.restrict_to(subproblem)
        if annealer.links:
            elsewhere = set(self.servable.requests).difference(subproblem.requests)
            annealer.links.freeze(self.solution.tours, elsewhere)
        annealer.load(with_releases(tours, releases_of(self.solution.tours)))
        self.running[worker] = subproblem, annealer.cost
        annealer.set_cost_elsewhere(self.solution.cost - annealer.cost)

        fraction = self.budget.fraction()
        round_length = self.budget.expected_iterations() / MIN_ROUNDS
        effort = min(EFFORT, round_length / self.network.requests)
        iterations = self.budget.grant(max(1, round(effort * len(subproblem.requests))))
        can_gain = annealer.shortfall > 0 or can_reduce_fleet(self.network, tours)
        minimises_fleet = can_gain and self._draw_fleet_minimisation(fraction)
        return Task(partial(self._anneal, annealer, iterations, fraction, minimises_fleet))

    def finished(self, worker: int, solution: Solution) -> Solution:
        subproblem, cost_before = self.running.pop(worker)
        before = self.solution
        merged = list(before.tours)
        for vehicle in subproblem.vehicles:
            merged[vehicle] = solution.tours[vehicle]
        releases, own_releases = releases_of(before.tours), releases_of(solution.tours)
        if releases is not None and own_releases is not None:
            is_own = np.isin(np.arange(len(releases)), subproblem.requests)
            releases = np.where(is_own, own_releases, releases)
        tours = with_releases(merged, releases)
        cost = before.cost + solution.cost - cost_before
        self.solution = Solution(self.network.shortfall(tours), cost, tours)
        spent, spent_before = map(self.network.fixed_cost_of, (tours, before.tours))
        if (self.solution.shortfall, spent) < (before.shortfall, spent_before):
            self.minimisation_probability = 1.0
        return self.solution

    def adopt(self, solution: Solution) -> None:
        self.adopted = solution

    def _begin_round(self) -> None:
        self.solution = self.adopted or self.solution
        self.adopted = None
        if (annealer := self.annealers[0]).links:  # Every stay gets a release that is in force.
            annealer.restrict_to(self.servable)
            annealer.load(self.solution.tours)
            self.solution = annealer.current()
        self.waiting = self._split()
        self.round_over = False

    def _draw_fleet_minimisation(self, fraction: float) -> bool:
        """Decide whether a task begins with fleet minimisation. If so, the next is less likely."""
        if fraction >= MINIMISE_FLEET_UNTIL or self.rng.random() >= self.minimisation_probability:
            return False
        decayed = PROBABILITY_DECAY * self.minimisation_probability
        self.minimisation_probability = max(MIN_PROBABILITY, decayed)
        return True

    def _anneal(
        self, annealer: Annealer, iterations: int, fraction: float, minimises_fleet: bool
    ) -> Solution:
        """Anneal the loaded subproblem at the temperature for `fraction` of the budget."""
        if minimises_fleet:
            iterations -= _minimise_fleet(annealer, iterations)
        # A complete subproblem keeps to its present fixed costs, to which a budget of 0 is raised.
        limit_fleet(annealer, math.inf if annealer.shortfall else 0.0)
        before = annealer.current()
        annealer.anneal_at(iterations, self.cooling.at(fraction))
        self.round_over = True
        current, best = annealer.current(), annealer.best()
        # If subproblems could end with more shortfall, the whole solution would never be complete.
        serves_enough = current.shortfall <= min(before.shortfall, best.shortfall)
        if serves_enough and fraction < KEEP_BEST_FROM and not self.budget.is_over():
            return current
        return best

    def _split(self) -> list[Subproblem]:
        """Divide all vehicles and servable requests into subproblems, at most one per worker."""
        network = self.network
        tours = self.solution.tours
        busy = [vehicle for vehicle, tour in enumerate(tours) if tour]
        count = max(1, min(len(self.annealers), max_subproblems(network, len(busy))))
        fleets = split_by_place(network, tours, busy, [1] * count, self.rng)
        for vehicle in set(range(network.vehicles)).difference(busy):
            self.rng.choice(fleets).append(vehicle)
        fleets = [fleet for fleet in fleets if fleet] or [[]]

        n = network.requests
        groups = [[stop for k in fleet for stop in tours[k] if stop < n] for fleet in fleets]
        served = [network.weight_of(group) for group in groups]
        self._assign_unserved(groups)
        required = self._required_weights(groups, served)
        return [Subproblem(*fields) for fields in zip(groups, fleets, required, strict=True)]

    def _required_weights(self, groups: list[list[int]], served: list[int]) -> list[int]:
        """Return the weight that each group of requests must serve.

        Each group must go on serving the weight in `served`, except that the surplus or the
        shortfall of the whole solution is handed to the groups in random order.
        """
        required = list(served)
        missing = self.servable.required - sum(served)
        for index in self.rng.sample(range(len(groups)), len(groups)):
            unserved = self.network.weight_of(groups[index]) - served[index]
            change = min(max(missing, -served[index]), unserved)
            required[index] += change
            missing -= change
        return required

    def _assign_unserved(self, groups: list[list[int]]) -> None:
        """Add each unserved request to the group of a linked request, or else of a neighbour.

        Bookings are kept together.
        """
        links = [*self.network.links.pairs, *(stay[:2] for stay in self.network.links.stays)]
        linked_with = dict(links) | {other: one for one, other in links}
        group_of = {request: group for group in groups for request in group}
        neighbours = self.annealers[0].state.neighbours
        booking = self.network.booking.tolist()
        group_of_booking: dict[int, list[int]] = {}
        for request in self.servable.requests:
            if request not in group_of:
                stop = int(self.rng.choice(neighbours[request, :NEARBY_STOPS]))
                group = group_of.get(stop % self.network.requests, self.rng.choice(groups))
                group = group_of.get(linked_with.get(request, -1), group)
                group = group_of_booking.setdefault(booking[request], group)
                group.append(request)
                if request in linked_with:
                    group_of[request] = group


def _minimise_fleet(annealer: Annealer, iterations: int) -> int:
    """Try to complete the subproblem, or to empty one of its routes if it is already complete.

    The annealer is left with the better of the old and the new solution. Return the number of
    iterations made.
    """
    before = annealer.current()
    if not annealer.shortfall:
        load_cheaper(annealer, before.tours)
    taken = reduce_shortfall(annealer, iterations, until=0)
    annealer.load(min(before, annealer.best()).tours)
    return taken
