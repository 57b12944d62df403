"""Cover repair: the search completes and anneals tours that an LP or the covering model has made.

Usually a brief annealing finds room for the requests that such tours leave out. But in a tight
fleet complete solutions are rare, and the annealing cannot get from one to another. So after a
failure, a repair begins with fleet minimisation, and inherits the absence penalties of the worker's
last one. Each success then brings the population a member that its own children could not reach.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.fleet_budget import load_within
from darpmip.heuristics.lns.fleet_minimisation import reduce_shortfall
from darpmip.heuristics.lns.improvement import improve_solution
from darpmip.heuristics.lns.tuning import REPAIR_COOLING, REPAIR_TUNING
from darpmip.network.network import Solution, Tours


class CoverRepair:
    """CoverRepair counts the repairs that fail, and gives the next one more effort for each."""

    def __init__(self, annealers: list[Annealer]) -> None:
        self.annealers = annealers
        self.failures = 0  # how many repairs in a row have ended incomplete
        self._running: set[int] = set()  # the workers that are making a repair
        self._inherited_penalties = np.zeros((len(annealers), annealers[0].network.requests))

    @property
    def is_fleet_tight(self) -> bool:
        """Tell whether so many repairs have failed that other tours are needed."""
        return self.failures >= REPAIR_TUNING.failures_of_tight_fleet

    @property
    def effort(self) -> float:
        """The iterations for the next repair, per request."""
        tuning = REPAIR_TUNING
        return min(tuning.effort + self.failures * tuning.effort_per_failure, tuning.max_effort)

    def prepare(
        self, worker: int, tours: Tours, fleet: float, shortfall: int, iterations: int
    ) -> Callable[[], Solution]:
        """Return the task that repairs `tours`. The arguments are as for `improve_solution`."""
        self._running.add(worker)
        annealer = self.annealers[worker]
        improve = partial(improve_solution, annealer, fleet, shortfall, cooling=REPAIR_COOLING)
        if not self.failures:
            return partial(improve, tours, iterations)
        inherited = self._inherited_penalties[worker]
        extra_iterations = round(iterations * (1 - REPAIR_TUNING.effort / self.effort))

        def task() -> Solution:
            load_within(annealer, tours, fleet)
            annealer.state.absence_penalty[:] += inherited
            annealer.complete()
            attainable = shortfall - annealer.excluded_weight
            made = reduce_shortfall(annealer, extra_iterations, until=attainable)
            inherited[:] = REPAIR_TUNING.inherited_share * annealer.grown_absence_penalty
            return improve(annealer.best().tours, iterations - made)

        return task

    def finished(self, worker: int, is_complete: bool) -> None:
        """Take note of how a worker's task has ended, if it was a repair."""
        if worker in self._running:
            self._running.remove(worker)
            self.failures = 0 if is_complete else self.failures + 1
