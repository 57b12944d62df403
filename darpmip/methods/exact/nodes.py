"""One node of the tree: price, cut while that pays, and branch."""

import math
from collections.abc import Callable

import numpy as np

from darpmip.methods.exact.column_generation import ColumnGeneration, OutOfRoom
from darpmip.methods.exact.primal_heuristic import PrimalHeuristic
from darpmip.methods.exact.route_verification import RouteVerification, Surcharges
from darpmip.methods.exact.tree import Node
from darpmip.models.routes.branching import splits_of, strongest
from darpmip.models.routes.cuts import subset_row_cuts
from darpmip.models.routes.master import LpSolution
from darpmip.models.routes.rows import FRACTIONAL, Support

MAX_CUTS, CUTS_AT_ONCE = 240, 25
MIN_GAIN = 0.08  # of the gap, for a round of cuts to be followed by another
CUTS_UP_TO = 400_000  # labels
INHERITED_PER_REQUEST, MIN_INHERITED = 4, 300


class NodeSolver:
    """One for each worker. They share the harvest and the surcharges."""

    def __init__(
        self, generator: ColumnGeneration, harvest: PrimalHeuristic, surcharges: Surcharges
    ) -> None:
        self.generator, self.proof, self.harvest = generator, generator.proof, harvest
        self.judge = RouteVerification(self.proof, surcharges)
        pickups = generator.pricer.tables.sites[: self.proof.network.requests]
        middles = pickups["earliest"] + pickups["latest"]
        self.times = (middles - middles.min()) / (np.ptp(middles) or 1.0)

    def solve(self, node: Node, on_bound: Callable[[float], None]) -> list[Node]:
        """A node that cannot be finished has no children either, and keeps its bound."""
        generator, proof, cut_at = self.generator, self.proof, -math.inf
        while not proof.closes(node.bound):
            self._load(node)
            try:
                bound, lp = generator.converge(node.bound, node.duals, on_bound)
            except OutOfRoom:
                break
            if proof.closes(bound) or lp.stretch > FRACTIONAL:
                break
            used = np.flatnonzero(lp.weights > FRACTIONAL / 1000)
            columns = [generator.master.columns[index] for index in used]
            support = Support(generator.master.routes(used), lp.weights[used], self.times)
            node = self._condensed(bound, lp)
            if not (splits := splits_of(support)):
                if self.judge.accepts(columns, lp.weights[used], generator.pricer.surcharges):
                    break
                continue
            self.harvest.add(columns)
            paid = bound - cut_at > MIN_GAIN * min(proof.cutoff - bound, generator.scale)
            room = min(CUTS_AT_ONCE, MAX_CUTS - sum(row.is_cut for row in node.rows))
            if paid and generator.labels < CUTS_UP_TO and (cuts := subset_row_cuts(support, room)):
                node, cut_at = node._replace(rows=node.rows + cuts), bound
                continue
            self._load(node)
            sides = strongest(generator.master, splits, proof.cutoff)
            return [node._replace(rows=[*node.rows, side]) for side in sides]
        return []

    def _load(self, node: Node) -> None:
        self.generator.pricer.set_surcharges(dict(self.judge.surcharges))
        self.generator.restart(node.columns)
        self.generator.master.add_rows(node.rows)

    def _condensed(self, bound: float, lp: LpSolution) -> Node:
        """The master without its idle cuts and its dearer columns."""
        master, n = self.generator.master, self.proof.network.requests
        priced = zip(master.rows, lp.duals[n + 1 :], strict=True)
        rows = [row for row, dual in priced if dual or not row.is_cut][master.fixed_rows :]
        ranking = np.argsort(master.reduced_costs(lp.duals), kind="stable")
        kept = ranking[: MIN_INHERITED + INHERITED_PER_REQUEST * n]
        return Node(bound, rows, [master.columns[index] for index in kept], lp.duals[:n])
