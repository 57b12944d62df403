"""The phase that fits the last requests and empties routes.

After Christiaens and Vanden Berghe (2020): a route is emptied, and each request that fails to fit
grows more urgent, so that those left out are in the end the ones that are easy to place. Unlike
there, the annealing goes on weighing distance, since short routes leave room.
"""

import math

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.fleet_budget import can_shed, load_cheaper
from darpmip.heuristics.lns.tuning import SQUEEZING
from darpmip.heuristics.search import Budget, Task
from darpmip.network.network import Solution

SQUEEZES_AT_ONCE = 1000


def squeeze(annealer: Annealer, iterations: int, until: int = -1) -> int:
    """Anneal for the unserved requests' sake, until the shortfall is down to `until`.

    Returns the iterations that it took.
    """
    usual, penalty, done = annealer.tuning, annealer.counters["penalty"], 0
    annealer.tuning = SQUEEZING.applied_to(usual, len(annealer.subproblem.requests))
    annealer.counters["penalty"] = math.ulp(0.0)  # the first iteration raises it to its least
    while done < iterations and annealer.shortfall > until and not annealer.stopped():
        step = min(iterations - done, SQUEEZES_AT_ONCE)
        annealer.anneal_at(step, SQUEEZING.temperature)
        annealer.state.absence_penalty[:] *= math.exp(-step / SQUEEZING.memory)
        done += step
    annealer.tuning, annealer.counters["penalty"] = usual, penalty
    return done


class FleetMinimisation:
    """Each worker tries on its own, and all go on from the first to succeed."""

    plan: Solution
    closest: float

    def __init__(self, first: Solution, annealers: list[Annealer], budget: Budget) -> None:
        self.network, self.annealers, self.budget = annealers[0].network, annealers, budget
        self.min_weight = min(self.network.weight.tolist(), default=1)
        self.running: set[int] = set()
        self._go_on_from(first)

    @property
    def is_over(self) -> bool:
        plan, fraction = self.plan, self.budget.fraction()
        if not (self._is_short or can_shed(self.network, plan.tours)):
            return True
        # An attempt that is complete and yet no better was not worth its vehicle.
        patience = SQUEEZING.patience / self.closest if self.closest else 0.0
        waited = fraction - self.succeeded
        return fraction > SQUEEZING.most_share or waited > max(patience, SQUEEZING.least_patience)

    def next_task(self, worker: int) -> Task | None:
        if self.running and self.is_over:
            return None
        annealer, plan = self.annealers[worker], self.plan
        is_new = worker not in self.under_way
        # With several kinds of vehicle, it matters which one is given up.
        is_stale = len(self.network.fleet) > 1 and annealer.random.random() < SQUEEZING.restart
        sheds = not self._is_short
        effort = max(SQUEEZING.least_effort, SQUEEZING.effort * self.network.requests)
        iterations = self.budget.grant(effort)
        self.under_way.add(worker)
        self.running.add(worker)

        def task() -> Solution:
            if sheds and (is_new or is_stale):
                load_cheaper(annealer, plan.tours)
            elif is_new:
                annealer.load(plan.tours)
            squeeze(annealer, iterations)
            return plan if sheds and annealer.shortfall else annealer.best()

        return Task(task, "fleet minimisation")

    def finished(self, worker: int, solution: Solution) -> Solution:
        self.running.remove(worker)
        if worker in self.under_way:
            self.closest = min(self.closest, self.annealers[worker].shortfall / self.min_weight)
        self.adopt(solution)
        return solution

    def adopt(self, solution: Solution) -> None:
        if not solution.beats(self.plan):
            return
        spent, before = (self.network.fixed_cost_of(each.tours) for each in (solution, self.plan))
        if solution.shortfall < self.plan.shortfall or (spent < before and not self._is_short):
            self._go_on_from(solution)
        self.plan = solution

    @property
    def _is_short(self) -> bool:
        return self.plan.shortfall > self.annealers[0].set_aside

    def _go_on_from(self, plan: Solution) -> None:
        self.plan, self.succeeded = plan, self.budget.fraction()
        self.closest = math.inf  # the fewest requests that an attempt has left out
        self.under_way: set[int] = set()
