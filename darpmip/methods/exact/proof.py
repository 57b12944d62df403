"""The state that the threads of the exact method share."""

import contextlib
import math
import threading
from collections.abc import Iterator

import numpy as np

from darpmip.methods.monitor import Monitor
from darpmip.models.routes.master import Stopped
from darpmip.network.network import Column, Solution, is_proven

PRUNING_MARGIN = 5e-7  # This is half the gap that a proof may have, so no rounding can undo one.


class Proof:
    """A Proof is one attempt to prove optimality. Its monitor holds the incumbent and the bound.

    `deadline` is on the monitor's clock, `phase` is the name that progress reports show, and `pool`
    holds the routes of the warm start. `nominal_seconds` measures the work done so far without
    reading the clock.
    """

    def __init__(self, monitor: Monitor, deadline: float) -> None:
        self.monitor = monitor
        monitor.use_true_costs()
        self.network = monitor.network
        self.deadline = deadline
        self.halted = np.zeros(1, np.bool_)  # The flag is an array, so that kernels can watch it.
        self.warm_start_done = threading.Event()
        self.has_branched = threading.Event()  # The tree has nodes for more than one worker.
        self.searches_done = threading.Event()  # The search has released its cores.
        self.phase = "bounds"
        self.pool: list[Column] = []
        self.nominal_seconds = 0.0

    @property
    def seconds(self) -> float:
        """The time by which the prover plans its work."""
        return self.monitor.seconds

    @property
    def seconds_left(self) -> float:
        return self.deadline - self.monitor.seconds

    @property
    def cutoff(self) -> float:
        """The cost of the incumbent if that is feasible and complete, and otherwise infinity."""
        best = self.monitor.best
        return math.inf if best.shortfall or self.network.stranded_in(best.tours) else best.cost

    def record_work(self, nominal_seconds: float) -> None:
        """Count some work by the time that it would take on a typical machine."""
        self.nominal_seconds += nominal_seconds

    def record_solution(self, solution: Solution, phase: str = "routes") -> None:
        self.monitor.record_solution(solution, phase)

    def can_prune(self, bound: float) -> bool:
        """Tell whether no solution with this lower bound can improve on the incumbent."""
        if bound == math.inf:
            return True
        cutoff = self.cutoff
        return is_proven(cutoff, bound - PRUNING_MARGIN * abs(cutoff), self.network.cost_unit)

    def is_over(self) -> bool:
        """Tell whether the proof is complete, halted, interrupted or out of time."""
        return (
            bool(self.halted[0])
            or self.monitor.interrupted
            or self.seconds_left <= 0
            or self.can_prune(self.monitor.bound)
        )

    def raise_if_over(self) -> None:
        """End the work of the calling thread by raising Stopped, if the proof is over."""
        if self.is_over():
            raise Stopped

    @contextlib.contextmanager
    def working_on(self, phase: str) -> Iterator[None]:
        """Add the time that one worker spends in the block to `phase`, however the block ends."""
        self.phase = phase
        began = self.monitor.seconds
        try:
            yield
        finally:
            self.monitor.add_time(phase, self.monitor.seconds - began)

    def halt(self) -> None:
        """Tell all threads and kernels to stop, and wake the threads that wait."""
        self.halted[0] = True
        for event in (self.warm_start_done, self.has_branched, self.searches_done):
            event.set()
