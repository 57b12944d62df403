"""The open nodes of branch and price. Any number of workers take the one with the least bound."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import NamedTuple

from darpmip.methods.exact.proof import Proof
from darpmip.models.routes.rows import Row
from darpmip.network.matrices import Floats
from darpmip.network.network import Column

LOOK_EVERY = 0.05  # seconds


class Node(NamedTuple):
    """The plans that keep some rows, and where to begin looking for the best of them."""

    bound: float
    rows: list[Row]
    columns: list[Column]
    duals: Floats  # of the requests


Solve = Callable[[Node, Callable[[float], None]], list[Node]]
"""Tells each better bound that it finds for a node, and returns its children, if it needs any."""


class Tree:
    def __init__(self, proof: Proof, root: Node) -> None:
        self.proof, self._numbers = proof, itertools.count()
        self._open = [(root.bound, next(self._numbers), root)]
        self._running: dict[int, float] = {}  # a bound by thread
        self._floor = math.inf  # the least bound of the leaves
        self._changed = threading.Condition()

    def work(self, solve: Solve) -> None:
        """Until no node is left."""
        while node := self._take():
            children = solve(node, self._raise)
            with self._changed:
                bound = self._running.pop(threading.get_ident())
                for child in children:
                    heapq.heappush(self._open, (child.bound, next(self._numbers), child))
                    self.proof.branching.set()
                if not children:
                    self._floor = min(self._floor, bound)
                self._publish()
                self._changed.notify_all()

    def _take(self) -> Node | None:
        with self._changed:
            while self._running and not self._open:
                self.proof.go_on()
                self._changed.wait(LOOK_EVERY)
            if not self._open:
                return None
            self._running[threading.get_ident()], _, node = heapq.heappop(self._open)
            return node

    def _raise(self, bound: float) -> None:
        with self._changed:
            self._running[threading.get_ident()] = bound
            self._publish()

    def _publish(self) -> None:
        waiting = (bound for bound, *_ in self._open[:1])
        self.proof.monitor.raise_bound(min([self._floor, *self._running.values(), *waiting]))
