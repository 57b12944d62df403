"""When the covering model is called, with which routes, and how hard it tries."""

import math
from collections.abc import Callable

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.routing.pool import merge_pools
from darpmip.heuristics.search import Search
from darpmip.methods.budget import TimeBudget
from darpmip.methods.cover_plans import covers, mean_cost
from darpmip.models.cover.terms import CoverEffort
from darpmip.network.fragments import can_splice
from darpmip.network.network import Column, Network, Solution

# Fractions of the budget
FIRST_CALL, LAST_CALL = 0.22, 0.93
MIN_PAUSE = 0.03
FIXED_PAUSE = 0.15  # where the clock must not decide
CALL_LIMIT = 0.03
MIN_SECONDS = 0.4

WORK_SHARE = 0.15  # of all the workers' time
POOL_SIZE = 2500
DIVES, DIVE_COLUMNS, DIVE_PENALTY = 8, 700, 1.7
MIP_COLUMNS, MIP_NODES = 300, 20

# From this size on, whole routes no longer fit together, not even nearly. Their fragments do.
SPLICE_FROM = 150  # requests
SPLICED_POOL, MIP_PIECES = 1500, 1000


class CoverCalls:
    def __init__(
        self,
        network: Network,
        fitter: Fitter,
        budget: TimeBudget,
        solver: str,
        other_pools: list[list[Column]],
    ) -> None:
        self.network, self.fitter, self.budget, self.solver = network, fitter, budget, solver
        self.other_pools = other_pools
        self.due, self.calls = FIRST_CALL, 0
        self.last_call = False
        self.pools: dict[int, list[Column]] = {}
        self.splices = can_splice(network) and network.requests >= SPLICE_FROM
        self.pool_size = SPLICED_POOL if self.splices else POOL_SIZE

    def is_due(self, search: Search) -> bool:
        budget, fraction = self.budget, self.budget.fraction()
        in_time = budget.repeatable or (1 - fraction) * budget.seconds > MIN_SECONDS / 2
        return fraction >= max(self.due, 0.0 if self._dives(search) else LAST_CALL) and in_time

    def _dives(self, search: Search) -> bool:
        """Without dives for the search to mend, only the last call gains anything."""
        return search.repairs_plans and not self.splices

    def owes_last_call(self) -> bool:
        """Asked when the search has ended. If so, the next call is the last."""
        owes, self.last_call = not self.last_call and not self.budget.is_spent(), True
        return owes

    def rest(self, seconds_taken: float) -> None:
        """Schedule the call after the one that has just ended."""
        budget = self.budget
        share = seconds_taken / budget.seconds
        pause = max(MIN_PAUSE, share / (WORK_SHARE * budget.workers) - share)
        pause = FIXED_PAUSE if budget.repeatable else pause
        self.due = math.inf if self.last_call else min(budget.fraction() + pause, LAST_CALL)

    def gather(self, search: Search, idle: list[int]) -> bool:
        """Read the pools of the idle workers. Returns whether all have now been read.

        Waiting until all are idle at once would waste more time than the model takes.
        """
        for worker in idle:
            if worker not in self.pools:
                self.pools[worker] = search.columns(self.pool_size, worker)
        return len(self.pools) == self.budget.workers

    def task(self, search: Search, best: Solution) -> Callable[[], list[Solution]]:
        """One call of the model, on the pools that were gathered."""
        self.due, self.calls = math.inf, self.calls + 1
        self.last_call |= self.budget.fraction() >= LAST_CALL
        self.fitter.fit(best.tours)
        incumbent, pools, self.pools = self.fitter.columns(), self.pools, {}
        pool = merge_pools([*self.other_pools, *pools.values()], self.pool_size)
        effort = self._effort(search, incumbent)

        def task() -> list[Solution]:
            return covers(
                self.fitter, best, incumbent, pool, effort, self.splices, self.budget.is_over
            )

        return task

    def _effort(self, search: Search, incumbent: list[Column]) -> CoverEffort:
        budget = self.budget
        # Ending by itself saves the process, which the slack LP needs next, from being killed.
        seconds_left = (1 - budget.fraction()) * budget.seconds
        seconds = min(max(CALL_LIMIT * budget.seconds, MIN_SECONDS), seconds_left / 2)
        seconds = 2 / 3 * seconds_left if self.splices else seconds
        return CoverEffort(
            solver=self.solver,
            seconds=math.inf if budget.repeatable else seconds,
            node_limit=MIP_NODES if budget.repeatable else None,
            mip_columns=MIP_PIECES if self.splices and not budget.repeatable else MIP_COLUMNS,
            insist=self.last_call,
            dives=DIVES if self._dives(search) else 0,
            dive_columns=DIVE_COLUMNS,
            dive_penalty=DIVE_PENALTY * mean_cost(self.network, incumbent),
            seed=self.calls,
        )
