"""Plans from the routes that the tree's LPs have used."""

import math
import threading
from collections.abc import Iterable

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.covers import covers
from darpmip.methods.exact.proof import Proof
from darpmip.models.cover_terms import Effort
from darpmip.problem.fragments import can_splice
from darpmip.problem.network import Column

MOST_COLUMNS, MOST_PIECES = 600, 1000
FIRST_CALL, LONGER = 3, 1.6  # in LPs; each pause is so much longer than the one before
NODES, SECONDS = 200, 1.5


class Harvest:
    """The LPs of a tree differ mostly in how they join the same few fragments."""

    def __init__(self, proof: Proof, solver: str, repeatable: bool) -> None:
        self.proof, self._fitter = proof, Fitter(proof.network, 2 * proof.network.requests)
        self._effort = Effort(
            solver=solver,
            seconds=math.inf if repeatable else SECONDS,
            node_limit=NODES,
            mip_columns=MOST_PIECES,
            insist=True,
            dives=0,
            dive_columns=0,
            dive_penalty=0.0,
            seed=0,
        )
        self._columns: list[Column] = []
        self._lps, self._due, self._busy = 0, FIRST_CALL, threading.Lock()

    def add(self, columns: Iterable[Column]) -> None:
        """Now and then, this solves a covering model. Any worker may call it."""
        self._columns = list(dict.fromkeys([*columns, *self._columns]))[:MOST_COLUMNS]
        self._lps += 1
        if self._lps >= self._due and self._busy.acquire(blocking=False):
            try:
                self._cover()
            finally:
                self._due = math.ceil(LONGER * self._lps) + FIRST_CALL
                self._busy.release()

    def _cover(self) -> None:
        proof, fitter = self.proof, self._fitter
        best = fitter.fit(proof.monitor.best.tours or [()] * proof.network.vehicles)
        incumbent, splice = fitter.columns(), can_splice(proof.network)
        for plan in covers(
            fitter, best, incumbent, self._columns, self._effort, splice, proof.is_over
        ):
            proof.monitor.offer(plan, "covering")
