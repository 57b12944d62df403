"""Proofs for a hub by the tree of `heuristics/hub/tree`, with iterative deepening (Korf, 1985).

A node of that tree is a plan for some of the requests, and its children insert one more request.
A *pass* searches the tree for all plans below a threshold. Once it has ended, that threshold is a
lower bound. Each threshold is chosen so that its pass takes a few times as long as the one before.
"""

import math
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.hub.tree.search import AT_LEAF, EXHAUSTED, explore
from darpmip.heuristics.hub.tree.state import new_branch, tours_at_leaf
from darpmip.heuristics.hub.tree.tables import build_tree_tables
from darpmip.methods.exact.proof import Proof
from darpmip.network.conversion import conflict_in
from darpmip.network.hub_occupancy import must_overflow
from darpmip.network.network import Network, Tours
from darpmip.network.tolerance import with_leeway
from darpmip.problem.checker import TOLERANCE

PHASE = "insertion tree"
MAX_REQUESTS = 100
MAX_NETWORK_NODES = 300  # Each level of the tree has a table of all pairs of stops and depots.
# These two are *nominal* times: estimates for a typical machine.
STEP_SECONDS = 0.02  # One call of the kernel is planned to take so long.
NODE_SECONDS = 3e-7  # A node of the tree takes so long for each request of the instance.
NODES_PER_LEAF = 50  # The test of a leaf counts as this many nodes.
GROWTH = 4.0  # A pass is planned to have this many times the nodes of the pass before it.
MAX_LAST_GROWTH = 12.0  # It may grow so much if it then reaches the incumbent, or uses up the time.
MIN_LAST_GROWTH = 1.3  # No pass is begun unless there is time for this growth.
SAFE_SHARE = 0.7  # A pass is planned to take at most this share of the time left.
MAX_RISE = 1.25  # Except for a last pass, the threshold rises by at most this factor.
MIN_MEASURED_NODES = 2000  # Smaller passes say little about the growth of the tree.
CUTOFF_MARGIN = 1e-7  # Plans that beat the incumbent by a smaller share are not looked for.
ROUNDING_ERROR = 1e-12  # A bound is lowered by this share, to allow for rounding.


class _Pass(NamedTuple):
    threshold: float
    nodes: int


def fits_tree(network: Network) -> bool:
    return network.requests <= MAX_REQUESTS and len(network.earliest) <= MAX_NETWORK_NODES


class InsertionTree:
    """An InsertionTree runs the passes for one proof. It can pause, and go on later."""

    def __init__(self, proof: Proof) -> None:
        network = proof.network
        self.proof = proof
        self.tables = build_tree_tables(network)
        self.branch = new_branch(self.tables)
        self.fitter = Fitter(network, 2 * network.requests)
        self.relaxed_network = with_leeway(network)
        self.node_seconds = NODE_SECONDS * network.requests
        self.passes: list[_Pass] = []
        self.threshold: float | None = None  # It is None unless a pass is under way.
        self.seconds = 0.0  # the time spent in all passes so far
        # A plan is *undecided* if the fitter rejects it, but the checker with its tolerance may
        # accept it. No bound may exceed the least cost of such a plan.
        self.undecided_cost = math.inf

    @property
    def nodes(self) -> int:
        return int(self.branch.progress["nodes"][0])

    def run(self, max_nominal_seconds: float = math.inf) -> None:
        """Run passes until the proof is over, or pause after `max_nominal_seconds` of work.

        Without that limit, passes are sized to end in time, and stop if none can raise the bound.
        """
        proof = self.proof
        max_nodes = self.nodes + max_nominal_seconds / self.node_seconds
        with proof.working_on(PHASE):
            while self.nodes < max_nodes and not proof.is_over():
                if self.threshold is None:
                    nodes_left = self._nodes_left() if max_nodes == math.inf else math.inf
                    self.threshold = self._next_threshold(SAFE_SHARE * nodes_left)
                if self.threshold is None:
                    return
                self._step(min(self.threshold, self._cutoff()))

    def _step(self, threshold: float) -> None:
        """Call the kernel once, and deal with the leaf or the end of the pass that it reaches."""
        proof = self.proof
        nodes_before, began = self.nodes, proof.seconds
        max_nodes = math.ceil(STEP_SECONDS / self.node_seconds)
        outcome = explore(self.tables, self.branch, threshold, max_nodes)
        if outcome == AT_LEAF:
            self.branch.progress["nodes"] += NODES_PER_LEAF
            self._test_leaf(tours_at_leaf(self.branch, proof.network.vehicles))
        elif outcome == EXHAUSTED:
            proof.monitor.raise_bound(threshold * (1 - ROUNDING_ERROR))
            nodes = self.nodes - sum(earlier.nodes for earlier in self.passes)
            self.passes.append(_Pass(threshold, nodes))
            self.threshold = None
        proof.record_work((self.nodes - nodes_before) * self.node_seconds)
        self.seconds += proof.seconds - began

    def _cutoff(self) -> float:
        """Return the cost from which on plans are of no interest."""
        return min(self.proof.cutoff, self.undecided_cost) * (1 - CUTOFF_MARGIN)

    def _test_leaf(self, tours: Tours) -> None:
        """Record the plan of a leaf if it is feasible. If it is undecided, note its cost."""
        network = self.proof.network
        fitted = self.fitter.fit(tours)
        driven = {vehicle: tour for vehicle, tour in enumerate(tours) if tour}
        if fitted.tours == tours:
            self.proof.record_solution(fitted, PHASE)
        elif not (
            must_overflow(self.relaxed_network, tours)
            or conflict_in(network, driven, allowance=TOLERANCE)
        ):
            cost = 0.0
            for vehicle, tour in driven.items():
                path = network.path(vehicle, tour)
                length = self.tables.true_length[path[:-1], path[1:]].sum()
                cost += self.tables.distance_cost[vehicle] * length
            self.undecided_cost = min(self.undecided_cost, cost)

    def _nodes_left(self) -> float:
        """Return the nodes for which there is time, at the speed so far."""
        is_measured = self.nodes >= MIN_MEASURED_NODES and self.seconds > 0
        node_seconds = self.seconds / self.nodes if is_measured else self.node_seconds
        return self.proof.seconds_left / node_seconds

    def _next_threshold(self, max_nodes: float) -> float | None:
        """Return the threshold of the next pass, or None if no pass of `max_nodes` would gain."""
        cutoff = self._cutoff()
        if not self.passes:
            return min(self.proof.network.cost_unit, cutoff)
        last = self.passes[-1]
        if last.threshold >= cutoff:
            return None
        if last.threshold > self._highest_cost():  # The last pass has already seen every plan.
            return cutoff
        if last.nodes < MIN_MEASURED_NODES or len(self.passes) == 1:
            # The growth cannot be measured yet. Only after a tiny pass is a full rise safe.
            rise = MAX_RISE if last.nodes < 100 else MAX_RISE**0.25
            return min(last.threshold * rise, cutoff)
        # The nodes are taken to grow exponentially with the threshold, as in the last two passes.
        before = self.passes[-2]
        slope = math.log(max(last.nodes / before.nodes, 1.01)) / (last.threshold - before.threshold)

        def threshold_for(growth: float) -> float:
            return last.threshold + math.log(growth) / slope

        affordable_growth = max_nodes / last.nodes
        if (
            affordable_growth < MIN_LAST_GROWTH
            or threshold_for(affordable_growth) < self.proof.monitor.bound
        ):
            return None
        if affordable_growth < MAX_LAST_GROWTH or threshold_for(MAX_LAST_GROWTH) >= cutoff:
            return min(threshold_for(affordable_growth), cutoff)
        return min(threshold_for(GROWTH), last.threshold * MAX_RISE)

    def _highest_cost(self) -> float:
        """Return a cost that no plan exceeds."""
        longest_arcs = np.max(self.tables.true_length, axis=1)
        return float(self.tables.distance_cost.max() * longest_arcs.sum())
