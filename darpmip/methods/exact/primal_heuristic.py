"""Plans from the routes that the tree's LPs have used."""

import math
import threading
from collections.abc import Iterable

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.evolution import improve_plan
from darpmip.heuristics.lns.tuning import POLISH
from darpmip.heuristics.workers import single_annealer
from darpmip.methods.cover_plans import covers, mean_cost
from darpmip.methods.exact.proof import Proof
from darpmip.models.cover.terms import CoverEffort
from darpmip.network.fragments import can_splice
from darpmip.network.network import Column

MAX_COLUMNS = 400
FIRST_CALL, LONGER = 2, 1.25  # in LPs; each pause is so much longer than the one before
DIVES, DIVE_PENALTY = 6, 2.5
MENDING = 75  # iterations per request


class PrimalHeuristic:
    """Dives find routes that nearly fit, and the search mends them.

    The LP is good at what the search is bad at, such as which kinds of vehicle to use.
    """

    def __init__(self, proof: Proof) -> None:
        self.proof, network = proof, proof.network
        self._fitter = Fitter(network, 2 * network.requests)
        self._annealer = single_annealer(network)
        self._annealer.stopped = proof.is_over
        self._columns: list[Column] = []
        self._lps, self._due, self._busy = 0, FIRST_CALL, threading.Lock()

    def add(self, columns: Iterable[Column]) -> None:
        """Now and then, this looks for a plan. Any worker may call it."""
        self._columns = list(dict.fromkeys([*columns, *self._columns]))[:MAX_COLUMNS]
        self._lps += 1
        if self._lps >= self._due and self._busy.acquire(blocking=False):
            try:
                self._dive_and_mend()
            finally:
                self._due = math.ceil(LONGER * self._lps) + FIRST_CALL
                self._busy.release()

    def _dive_and_mend(self) -> None:
        proof, network, columns = self.proof, self.proof.network, self._columns
        effort = CoverEffort(
            solver="highs",
            seconds=math.inf,
            node_limit=None,
            mip_columns=0,
            insist=False,
            dives=DIVES,
            dive_columns=100 * MAX_COLUMNS,
            dive_penalty=DIVE_PENALTY * mean_cost(network, columns),
            seed=self._lps,
        )
        best = self._fitter.fit(proof.monitor.best.tours or [()] * network.vehicles)
        own, splice = self._fitter.columns(), can_splice(network)
        for cover in covers(self._fitter, best, own, columns, effort, splice, proof.is_over):
            fleet, iterations = network.fixed_cost_of(cover.tours), MENDING * network.requests
            fleet = max(fleet, network.fixed_cost_of(self.proof.monitor.best.tours))
            plan = improve_plan(self._annealer, fleet, 0, cover.tours, iterations, POLISH)
            proof.monitor.record_solution(plan, "routes")
