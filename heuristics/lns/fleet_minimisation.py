"""Fleet minimisation: the phase that serves the last unserved requests and empties routes.

It follows Christiaens and Vanden Berghe (2020). A route is emptied, and its requests become
unserved. Each time that a request fails to fit, its *absence penalty* grows, until it displaces
requests that are easier to place. Unlike in that paper, the annealing goes on weighing distance,
since short routes leave room for more requests. Nor do the penalties begin at 0:
`fleet_budget` sets them by the length of the ride.
"""

import math

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.fleet_budget import JUST_UNDER, can_reduce_fleet, load_within
from darpmip.heuristics.lns.tuning import FLEET_TUNING
from darpmip.heuristics.search import Budget, Task
from darpmip.network.network import Solution, Tours

DECAY_INTERVAL = 1000  # the iterations between two decays of the absence penalties


def reduce_shortfall(annealer: Annealer, iterations: int, until: int = -1) -> int:
    """Anneal with growing absence penalties, and return the number of iterations made.

    This stops early once the shortfall is down to `until`, which by default it never is.
    """
    usual_tuning = annealer.tuning
    usual_penalty = annealer.counters["penalty"]
    annealer.tuning = FLEET_TUNING.applied_to(usual_tuning, len(annealer.subproblem.requests))
    # The first iteration raises this to the minimum. A penalty of 0 would count as not yet set.
    annealer.counters["penalty"] = math.ulp(0.0)
    done = 0
    while done < iterations and annealer.shortfall > until and not annealer.stopped():
        step = min(iterations - done, DECAY_INTERVAL)
        annealer.anneal_at(step, FLEET_TUNING.temperature)
        decay = -math.expm1(-step / FLEET_TUNING.absence_memory)
        annealer.state.absence_penalty[:] -= decay * annealer.grown_absence_penalty
        done += step
    annealer.tuning = usual_tuning
    annealer.counters["penalty"] = usual_penalty
    return done


class FleetMinimisation:
    """The strategy that completes the incumbent, and then tries to do with a cheaper fleet.

    Each worker makes an *attempt* of its own, which lasts over many tasks. A *success* is a
    solution with less shortfall or lower fixed costs, and all workers then start again from it.
    An attempt goes over to the tours in `repair_queue` whenever the caller appends any.
    The methods that hand out and take back tasks are those of `Search`.
    """

    incumbent: Solution
    last_success: float  # the fraction of the budget that was used up at the time
    fewest_unserved: float  # in any attempt since the last success
    attempting: set[int]  # the workers that have begun an attempt since the last success

    def __init__(
        self, first: Solution, annealers: list[Annealer], budget: Budget, repair_queue: list[Tours]
    ) -> None:
        self.network = annealers[0].network
        self.annealers = annealers
        self.budget = budget
        self.repair_queue = repair_queue
        self.min_weight = int(annealers[0].counters["min_weight"])
        self.running: set[int] = set()  # the workers that are running a task
        self._restart_from(first)

    @property
    def is_over(self) -> bool:
        """Tell whether nothing is left to gain, or the next success has taken too long.

        The fewer requests an attempt has left unserved, the longer the phase waits.
        """
        fraction = self.budget.fraction()
        if not (self._is_incomplete or can_reduce_fleet(self.network, self.incumbent.tours)):
            return True
        # If an attempt serves everyone and is still no success, dropping a vehicle does not pay.
        patience = FLEET_TUNING.patience / self.fewest_unserved if self.fewest_unserved else 0.0
        waited = fraction - self.last_success
        return fraction > FLEET_TUNING.max_share or waited > max(
            patience, FLEET_TUNING.min_patience
        )

    def next_task(self, worker: int) -> Task | None:
        if self.running and self.is_over:
            return None
        annealer = self.annealers[worker]
        incumbent = self.incumbent
        is_new = worker not in self.attempting
        # With several kinds of vehicle it matters which one is dropped, so try others at times.
        restarts = len(self.network.fleet) > 1 and annealer.random.random() < FLEET_TUNING.restart
        drops_vehicle = not self._is_incomplete
        effort = max(FLEET_TUNING.min_iterations, FLEET_TUNING.effort * self.network.requests)
        iterations = self.budget.grant(effort)
        self.attempting.add(worker)
        self.running.add(worker)

        start = incumbent.tours if is_new or (restarts and drops_vehicle) else None
        if self.repair_queue:
            start = self.repair_queue.pop()
            self.fewest_unserved = min(self.fewest_unserved, 1.0)  # The LP has come that near.
        max_fixed_cost = math.inf
        if drops_vehicle:
            max_fixed_cost = JUST_UNDER * self.network.fixed_cost_of(incumbent.tours)

        def task() -> Solution:
            if start:
                grown = annealer.grown_absence_penalty
                load_within(annealer, start, max_fixed_cost)
                if drops_vehicle or not is_new:  # A request that was hard to place stays so.
                    annealer.state.absence_penalty[:] += grown
            reduce_shortfall(annealer, iterations)
            return incumbent if drops_vehicle and annealer.shortfall else annealer.best()

        return Task(task, "fleet minimisation")

    def finished(self, worker: int, solution: Solution) -> Solution:
        self.running.remove(worker)
        if worker in self.attempting:
            unserved = self.annealers[worker].shortfall / self.min_weight
            self.fewest_unserved = min(self.fewest_unserved, unserved)
        self.adopt(solution)
        return solution

    def adopt(self, solution: Solution) -> None:
        if not solution.beats(self.incumbent):
            return
        serves_more = solution.shortfall < self.incumbent.shortfall
        fixed_cost_of = self.network.fixed_cost_of
        has_cheaper_fleet = fixed_cost_of(solution.tours) < fixed_cost_of(self.incumbent.tours)
        if serves_more or (has_cheaper_fleet and not self._is_incomplete):
            self._restart_from(solution)
        self.incumbent = solution

    @property
    def _is_incomplete(self) -> bool:
        """Tell whether the incumbent has a shortfall beyond that of the impossible requests."""
        return self.incumbent.shortfall > self.annealers[0].excluded_weight

    def _restart_from(self, solution: Solution) -> None:
        self.incumbent = solution
        self.last_success = self.budget.fraction()
        self.fewest_unserved = math.inf
        self.attempting = set()
