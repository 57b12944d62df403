"""What the threads of the exact method share."""

import contextlib
import math
import threading
from collections.abc import Iterator

import numpy as np

from darpmip.methods.monitor import Monitor
from darpmip.models.routes.master import Stopped
from darpmip.network.network import Column, is_proven

MARGIN = 5e-7  # half the gap that a proof may have, so that no rounding can undo it


class Proof:
    """The best plan and the bound are in the monitor."""

    def __init__(self, monitor: Monitor, deadline: float) -> None:
        self.monitor, self.network, self.deadline = monitor, monitor.network, deadline
        self.halted = np.zeros(1, np.bool_)  # an array, so that kernels can watch it
        self.warm = threading.Event()  # the first search has ended
        self.branching = threading.Event()  # there is work for every core
        self.searched = threading.Event()  # the search has given its cores up
        self.phase = "bounds"
        self.pool: list[Column] = []

    @property
    def seconds_left(self) -> float:
        return self.deadline - self.monitor.seconds

    @property
    def cutoff(self) -> float:
        """The cost of the best complete plan."""
        best = self.monitor.best
        return math.inf if best.shortfall or self.network.stranded_in(best.tours) else best.cost

    def closes(self, bound: float) -> bool:
        """Whether nothing that has this bound can improve on the best plan."""
        cutoff = self.cutoff
        return bound == math.inf or is_proven(
            cutoff, bound - MARGIN * abs(cutoff), self.network.cost_unit
        )

    def is_over(self) -> bool:
        monitor = self.monitor
        return (
            bool(self.halted[0])
            or monitor.interrupted
            or self.seconds_left <= 0
            or self.closes(monitor.bound)
        )

    def go_on(self) -> None:
        if self.is_over():
            raise Stopped

    @contextlib.contextmanager
    def working_on(self, phase: str) -> Iterator[None]:
        """Charge one worker's time, however its work ends."""
        self.phase, began = phase, self.monitor.seconds
        try:
            yield
        finally:
            self.monitor.add_time(phase, self.monitor.seconds - began)

    def halt(self) -> None:
        self.halted[0] = True
        for event in (self.warm, self.branching, self.searched):
            event.set()
