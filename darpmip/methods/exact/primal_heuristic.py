"""The primal heuristic of branch and price, which builds solutions from the routes of the LPs."""

import math
import threading
from collections.abc import Iterable

from darpmip.methods.cover_plans import mean_cost, solve_cover
from darpmip.methods.exact.diving import Repairer
from darpmip.methods.exact.proof import Proof
from darpmip.models.cover.terms import CoverEffort
from darpmip.network.fragments import can_splice
from darpmip.network.network import Column

MAX_COLUMNS = 400  # The most recent ones are kept.
MIN_LPS_BETWEEN_RUNS = 2
LP_COUNT_GROWTH = 1.25  # The next run waits until the number of LPs has grown by this factor.
DIVES = 6
DIVE_PENALTY = 2.5  # for an unserved request, as a multiple of the mean cost


class PrimalHeuristic:
    """A PrimalHeuristic dives in the covering LP, and completes the results by ruin and repair.

    Unlike the dives of `diving`, it prices no new routes, but it profits from cuts and branches.
    """

    def __init__(self, proof: Proof) -> None:
        self.proof = proof
        self._repairer = Repairer(proof)
        self._columns: list[Column] = []
        self._lp_count = 0
        self._next_run = MIN_LPS_BETWEEN_RUNS
        self._running = threading.Lock()

    def add(self, columns: Iterable[Column]) -> None:
        """Keep the columns that one LP used, and run the heuristic if it is due.

        Any worker may call this method, but only one at a time runs the heuristic.
        """
        self._columns = list(dict.fromkeys([*columns, *self._columns]))[:MAX_COLUMNS]
        self._lp_count += 1
        if self._lp_count >= self._next_run and self._running.acquire(blocking=False):
            try:
                self._dive_and_repair()
            finally:
                self._next_run = math.ceil(LP_COUNT_GROWTH * self._lp_count) + MIN_LPS_BETWEEN_RUNS
                self._running.release()

    def _dive_and_repair(self) -> None:
        proof, network, monitor = self.proof, self.proof.network, self.proof.monitor
        columns = self._columns
        effort = CoverEffort(
            solver="highs",
            seconds=math.inf,
            node_limit=None,
            mip_columns=0,
            force_mip=False,
            dives=DIVES,
            dive_columns=100 * MAX_COLUMNS,
            dive_penalty=DIVE_PENALTY * mean_cost(network, columns),
            seed=self._lp_count,
        )
        fitter = self._repairer.fitter
        best = fitter.fit(monitor.best.tours or [()] * network.vehicles)
        splice = can_splice(network)
        covers = solve_cover(fitter, best, fitter.columns(), columns, effort, splice, proof.is_over)
        for cover in covers:
            self._repairer.repair(cover.tours)
