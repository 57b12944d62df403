"""The search for instances so large that the budget can anneal them only once.

All workers cool the same plan. In each round its routes are split afresh into compact parts, and
each worker anneals one part.
"""

import math
import random

import numpy as np

from darpmip.heuristics.lns.annealer import Annealer, Subproblem
from darpmip.heuristics.lns.fleet_budget import can_shed, limit_fleet, load_cheaper
from darpmip.heuristics.lns.fleet_minimisation import squeeze
from darpmip.heuristics.lns.tuning import Cooling
from darpmip.heuristics.search import Budget, Task
from darpmip.network.network import Solution

COOLING = Cooling(0.7, 0.06)
EFFORT = 5  # iterations in one round, per request
MIN_ROUNDS = 30
# A request can move only within its part. Smaller parts lose more than a further worker gains.
MIN_ROUTES = 20
# A round may begin with a squeeze. It grows rarer while it fails.
LAST_SQUEEZE, DISCOURAGEMENT, MIN_KEENNESS = 0.7, 0.7, 0.03


class Decomposition:
    def __init__(
        self, first: Solution, annealers: list[Annealer], budget: Budget, seed: int
    ) -> None:
        self.network, self.annealers, self.budget = annealers[0].network, annealers, budget
        self.rng, self.plan = random.Random(seed), first
        self.servable = annealers[0].subproblem
        self.waiting: list[Subproblem] = []
        self.running: dict[int, tuple[Subproblem, float]] = {}
        self.newcomer: Solution | None = None
        self.round_over, self.squeeze_probability = False, 1.0
        if not budget.repeatable:  # the first part to be done ends the round, so that none waits
            for annealer in annealers:
                annealer.stopped = lambda: self.round_over or budget.is_over()

    def next_task(self, worker: int) -> Task | None:
        if not self.waiting:
            if self.running:
                return None
            self.plan, self.newcomer = self.newcomer or self.plan, None
            self.waiting, self.round_over = self._split(), False
        annealer, part = self.annealers[worker], self.waiting.pop()
        own = set(part.vehicles)
        tours = [tour if vehicle in own else () for vehicle, tour in enumerate(self.plan.tours)]
        annealer.restrict_to(part)
        annealer.load(tours)
        self.running[worker] = part, annealer.cost
        annealer.set_cost_elsewhere(self.plan.cost - annealer.cost)

        fraction = self.budget.fraction()
        round_length = self.budget.expected_iterations() / MIN_ROUNDS
        effort = min(EFFORT, round_length / self.network.requests)
        iterations = self.budget.grant(max(1, round(effort * len(part.requests))))
        temperature = COOLING.at(fraction)
        can_gain = annealer.shortfall or can_shed(self.network, tours)
        squeezes = (
            can_gain and fraction < LAST_SQUEEZE and self.rng.random() < self.squeeze_probability
        )
        if squeezes:
            self.squeeze_probability = max(MIN_KEENNESS, DISCOURAGEMENT * self.squeeze_probability)

        def task() -> Solution:
            left = iterations - (_complete_or_shed(annealer, iterations) if squeezes else 0)
            limit_fleet(annealer, math.inf if annealer.shortfall else 0.0)
            before = annealer.current()
            annealer.anneal_at(left, temperature)
            self.round_over = True
            current, best = annealer.current(), annealer.best()
            # A part may not end less complete than it began, or the whole never would be.
            whole = current.shortfall <= min(before.shortfall, best.shortfall)
            return current if whole and fraction < 0.95 and not self.budget.is_over() else best

        return Task(task)

    def finished(self, worker: int, solution: Solution) -> Solution:
        part, cost_before = self.running.pop(worker)
        merged = list(self.plan.tours)
        for vehicle in part.vehicles:
            merged[vehicle] = solution.tours[vehicle]
        tours, cost = tuple(merged), self.plan.cost + solution.cost - cost_before
        before, self.plan = self.plan, Solution(self.network.shortfall(tours), cost, tours)
        spent, spent_before = map(self.network.fixed_cost_of, (tours, before.tours))
        if (self.plan.shortfall, spent) < (before.shortfall, spent_before):
            self.squeeze_probability = 1.0
        return self.plan

    def adopt(self, solution: Solution) -> None:
        self.newcomer = solution

    def _split(self) -> list[Subproblem]:
        network, tours = self.network, self.plan.tours
        busy = [vehicle for vehicle, tour in enumerate(tours) if tour]
        fleets = self._bisect(busy, max(1, min(len(self.annealers), len(busy) // MIN_ROUTES)))
        for vehicle in set(range(network.vehicles)).difference(busy):
            self.rng.choice(fleets).append(vehicle)

        fleets = [fleet for fleet in fleets if fleet] or [[]]
        shares = [[s for k in fleet for s in tours[k] if s < network.requests] for fleet in fleets]
        required = [network.weight_of(share) for share in shares]
        self._deal_unserved(shares)
        # Each part keeps its count, but for a surplus to give up or a shortfall to make good.
        missing = self.servable.required - sum(required)
        for index in self.rng.sample(range(len(fleets)), len(fleets)):
            most = network.weight_of(shares[index]) - required[index]
            change = min(max(missing, -required[index]), most)
            required[index] += change
            missing -= change
        return [Subproblem(*parts) for parts in zip(shares, fleets, required, strict=True)]

    def _bisect(self, vehicles: list[int], count: int) -> list[list[int]]:
        """Sort routes by how much nearer they run to one random stop than to another, and halve."""
        if count == 1 or len(vehicles) < 2:
            return [vehicles]
        tours, time = self.plan.tours, self.network.time
        here, there = (self.rng.choice(tours[k]) for k in self.rng.sample(vehicles, 2))
        ordered = sorted(
            vehicles, key=lambda k: np.mean(time[here, tours[k]] - time[there, tours[k]])
        )
        cut = len(ordered) * (count // 2) // count
        return self._bisect(ordered[:cut], count // 2) + self._bisect(
            ordered[cut:], count - count // 2
        )

    def _deal_unserved(self, shares: list[list[int]]) -> None:
        """An unserved request joins the part of one of its neighbours, and brings its booking."""
        home = {request: share for share in shares for request in share}
        neighbours, n = self.annealers[0].state.neighbours, self.network.requests
        booking = self.network.booking.tolist()
        dealt: dict[int, list[int]] = {}
        for request in self.servable.requests:
            if request not in home:
                neighbour = int(self.rng.choice(neighbours[request, :8])) % n
                share = home.get(neighbour, self.rng.choice(shares))
                dealt.setdefault(booking[request], share).append(request)


def _complete_or_shed(annealer: Annealer, iterations: int) -> int:
    """Try to complete a part, or else to empty one of its routes. Returns the iterations taken."""
    before = annealer.current()
    if not annealer.shortfall:
        load_cheaper(annealer, before.tours)
    taken = squeeze(annealer, iterations, until=0)
    annealer.load(min(before, annealer.best()).tours)
    return taken
