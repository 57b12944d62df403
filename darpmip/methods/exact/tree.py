"""The branch-and-bound tree, which any number of workers explore in best-bound order."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import NamedTuple

from darpmip.methods.exact.column_generation import NO_FIXING, Fixing
from darpmip.methods.exact.proof import Proof
from darpmip.models.routes.rows import Row
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Tour

POLL_SECONDS = 0.05


class Node(NamedTuple):
    """A Node is a subproblem of the tree, with a warm start for its column generation."""

    bound: float  # No solution of the subproblem costs less.
    rows: list[Row]  # the branches that define the subproblem, and its cuts
    columns: list[Column]  # the first columns of its master
    duals: Floats  # the first duals of the requests
    banned: frozenset[tuple[int, Tour]] = frozenset()  # the routes, by vehicle type, that it lacks
    fixing: Fixing = NO_FIXING
    is_undecided: bool = False  # whether it keeps its bound, as only rounding decides on a route


SolveNode = Callable[[Node, Callable[[float], None]], list[Node]]
"""A function that returns a node's children, and passes each bound for the node to a callback."""


class Tree:
    """A Tree hands its open nodes to the workers, and reports the global bound to the monitor."""

    def __init__(self, proof: Proof, root: Node) -> None:
        self.proof = proof
        self._tie_breakers = itertools.count()
        self._open = [(root.bound, next(self._tie_breakers), root)]  # a heap
        self._running: dict[int, float] = {}  # by thread, the bound of the node that it solves
        self._least_leaf_bound = math.inf
        self._changed = threading.Condition()

    def work(self, solve: SolveNode) -> None:
        """Solve nodes in the calling thread until none is left."""
        while node := self._take_node():
            children = solve(node, self._update_running_bound)
            with self._changed:
                bound = self._running.pop(threading.get_ident())
                for child in children:
                    heapq.heappush(self._open, (child.bound, next(self._tie_breakers), child))
                if children:
                    self.proof.has_branched.set()
                else:
                    self._least_leaf_bound = min(self._least_leaf_bound, bound)
                self._report_global_bound()
                self._changed.notify_all()

    def _take_node(self) -> Node | None:
        """Wait for an open node and return the best. Return None once the tree is finished."""
        with self._changed:
            while self._running and not self._open:
                self.proof.raise_if_over()
                self._changed.wait(POLL_SECONDS)
            if not self._open:
                return None
            bound, _, node = heapq.heappop(self._open)
            self._running[threading.get_ident()] = bound
            return node

    def _update_running_bound(self, bound: float) -> None:
        with self._changed:
            self._running[threading.get_ident()] = bound
            self._report_global_bound()

    def _report_global_bound(self) -> None:
        bounds = [self._least_leaf_bound, *self._running.values()]
        if self._open:
            bounds.append(self._open[0][0])
        self.proof.monitor.raise_bound(min(bounds))
