"""Decides when the matheuristic calls the set-covering model, with which routes and how long.

A call solves a MIP over the most promising routes of the pool. It may also make *dives*: a dive
rounds the model's LP route by route and may leave requests unserved, which the search then
inserts. On large instances the model *splices* instead: it cuts the routes into fragments wherever
the vehicle is empty, and joins fragments of different routes (see `network.fragments`).
"""

import math
from collections.abc import Callable

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.routing.pool import merge_pools
from darpmip.heuristics.search import Search
from darpmip.methods.budget import TimeBudget
from darpmip.methods.cover_plans import mean_cost, solve_cover
from darpmip.models.cover.terms import CoverEffort
from darpmip.network.fragments import can_splice
from darpmip.network.network import Column, Solution
from darpmip.network.releases import has_binding_links

# The timing of the calls, in fractions of the budget
FIRST_CALL = 0.22
LAST_CALL = 0.93
MIN_INTERVAL = 0.03  # from the end of one call to the start of the next
REPEATABLE_INTERVAL = 0.15  # the interval in a run whose budget is a number of iterations
CALL_DURATION = 0.03

MIN_CALL_SECONDS = 0.4
MAX_WORK_SHARE = 0.15  # the model's share of all the workers' time

POOL_SIZE = 2500  # the routes that one call is given
DIVE_COUNT = 8
DIVE_COLUMNS = 700
DIVE_PENALTY = 1.7  # for leaving a request unserved, in mean costs of serving one
MIP_COLUMNS = 300
REPEATABLE_MIP_NODES = 20  # replaces the MIP's time limit in a repeatable run

# With this many requests, whole routes from different solutions hardly ever fit together.
MIN_REQUESTS_TO_SPLICE = 150
SPLICING_POOL_SIZE = 1500
SPLICING_MIP_COLUMNS = 1000
SPLICING_TIME_SHARE = 2 / 3  # of the time that is left
# Beyond this, a pool holds little more than the incumbent's own routes, so the model is not called.
MAX_COVERED_REQUESTS = 5000


class CoverCalls:
    """CoverCalls keeps track of the calls of the covering model during one search.

    `other_pools` hold routes of earlier searches, which every call uses beside the workers' pools.
    """

    def __init__(
        self, fitter: Fitter, budget: TimeBudget, *, solver: str, other_pools: list[list[Column]]
    ) -> None:
        self.network = network = fitter.network
        self.fitter = fitter
        self.budget = budget
        self.solver = solver
        self._other_pools = other_pools
        self._worker_pools: dict[int, list[Column]] = {}  # read so far for the next call
        self._next_call = FIRST_CALL  # infinite while a call runs, and after the last one
        self._calls_made = 0
        self._is_last_call = False
        is_large = network.requests >= MIN_REQUESTS_TO_SPLICE
        self._splices = is_large and can_splice(network)
        self._skips_dives = self._splices or (is_large and has_binding_links(network))
        self._pool_size = SPLICING_POOL_SIZE if self._splices else POOL_SIZE

    def is_due(self, search: Search) -> bool:
        """Tell whether it is time for a call, and enough time is left for one."""
        fraction = self.budget.fraction()
        # An early call is useful only if the search can complete the solutions of its dives.
        if fraction < LAST_CALL and not self._uses_dives(search):
            return False
        seconds_left = (1 - fraction) * self.budget.seconds
        has_time = self.budget.repeatable or seconds_left > MIN_CALL_SECONDS / 2
        return fraction >= self._next_call and has_time

    def request_last_call(self) -> bool:
        """Note that the search has ended, and tell whether the last call should still be made."""
        is_needed = not self._is_last_call and not self.budget.is_spent()
        self._is_last_call = True
        return is_needed

    def read_pools(self, search: Search, idle_workers: list[int]) -> None:
        """Read the pool of each idle worker, unless it has already been read for the next call.

        A pool cannot be read while its worker searches. To wait until all workers are idle at once
        would waste more time than the model takes, so the pools are read one by one.
        """
        for worker in idle_workers:
            if worker not in self._worker_pools:
                self._worker_pools[worker] = search.columns(self._pool_size, worker)

    def has_all_pools(self) -> bool:
        return len(self._worker_pools) == self.budget.workers

    def prepare_call(self, search: Search, best: Solution) -> Callable[[], list[Solution]]:
        """Return a task that calls the model on the pools that were read, and `best`'s routes."""
        self._next_call = math.inf
        self._calls_made += 1
        if self.budget.fraction() >= LAST_CALL:
            self._is_last_call = True

        self.fitter.fit(best.tours)  # This loads the tours, so that their costs can be read.
        best_columns = self.fitter.columns()
        pool = merge_pools([*self._other_pools, *self._worker_pools.values()], self._pool_size)
        self._worker_pools = {}
        effort = self._effort(search, best_columns)

        return lambda: solve_cover(
            self.fitter,
            best=best,
            incumbent=best_columns,
            pool=pool,
            effort=effort,
            splice=self._splices,
            give_up=self.budget.is_over,
        )

    def set_next_call(self, seconds_taken: float) -> None:
        """Decide when the next call is due, given the duration of the one that has just ended."""
        if self._is_last_call:
            self._next_call = math.inf
            return
        if self.budget.repeatable:
            interval = REPEATABLE_INTERVAL
        else:
            duration = seconds_taken / self.budget.seconds
            period = duration / (MAX_WORK_SHARE * self.budget.workers)
            interval = max(MIN_INTERVAL, period - duration)
        self._next_call = min(self.budget.fraction() + interval, LAST_CALL)

    def _uses_dives(self, search: Search) -> bool:
        """Tell whether the search can complete dives, and gets no roundings from the pool LP."""
        return search.repairs_plans and not (search.takes_roundings or self._skips_dives)

    def _effort(self, search: Search, best_columns: list[Column]) -> CoverEffort:
        """Return the limits and settings of the next call."""
        repeatable = self.budget.repeatable
        return CoverEffort(
            solver=self.solver,
            seconds=math.inf if repeatable else self._time_limit(),
            node_limit=REPEATABLE_MIP_NODES if repeatable else None,
            mip_columns=SPLICING_MIP_COLUMNS if self._splices and not repeatable else MIP_COLUMNS,
            force_mip=self._is_last_call,
            dives=DIVE_COUNT if self._uses_dives(search) else 0,
            dive_columns=DIVE_COLUMNS,
            dive_penalty=DIVE_PENALTY * mean_cost(self.network, best_columns),
            seed=self._calls_made,
        )

    def _time_limit(self) -> float:
        """Return the seconds that the next call may take.

        The call should end well before the deadline. Otherwise the solver's process is killed, and
        the LP that schedules the final routes has to wait for a new one.
        """
        seconds_left = (1 - self.budget.fraction()) * self.budget.seconds
        if self._splices:
            return SPLICING_TIME_SHARE * seconds_left
        return min(max(CALL_DURATION * self.budget.seconds, MIN_CALL_SECONDS), seconds_left / 2)
