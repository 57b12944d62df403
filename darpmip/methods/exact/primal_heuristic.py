"""The primal heuristic of branch and price, which builds solutions from the routes of the LPs."""

import math
import threading
from collections.abc import Iterable

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.evolution import improve_solution
from darpmip.heuristics.lns.tuning import FINAL_COOLING
from darpmip.heuristics.workers import single_annealer
from darpmip.methods.cover_plans import mean_cost, solve_cover
from darpmip.methods.exact.proof import Proof
from darpmip.models.cover.terms import CoverEffort
from darpmip.network.fragments import can_splice
from darpmip.network.network import Column

MAX_COLUMNS = 400  # The most recent ones are kept.
MIN_LPS_BETWEEN_RUNS = 2
LP_COUNT_GROWTH = 1.25  # The next run waits until the number of LPs has grown by this factor.
DIVES = 6
DIVE_PENALTY = 2.5  # for an unserved request, as a multiple of the mean cost
ITERATIONS_PER_REQUEST = 75  # of the search that completes the result of a dive


class PrimalHeuristic:
    """A PrimalHeuristic dives in the covering LP, and completes the results by ruin and repair.

    The LP is good at choices that the search is bad at, such as which vehicle types to use.
    """

    def __init__(self, proof: Proof) -> None:
        network = proof.network
        self.proof = proof
        self._fitter = Fitter(network, 2 * network.requests)
        self._annealer = single_annealer(network)
        self._annealer.stopped = proof.is_over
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
        best = self._fitter.fit(monitor.best.tours or [()] * network.vehicles)
        best_columns = self._fitter.columns()
        splice = can_splice(network)
        iterations = ITERATIONS_PER_REQUEST * network.requests
        for cover in solve_cover(
            self._fitter, best, best_columns, columns, effort, splice, proof.is_over
        ):
            max_fixed_cost = max(
                network.fixed_cost_of(cover.tours), network.fixed_cost_of(monitor.best.tours)
            )
            solution = improve_solution(
                self._annealer, max_fixed_cost, 0, cover.tours, iterations, FINAL_COOLING
            )
            monitor.record_solution(solution, "routes")
