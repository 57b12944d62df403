"""The work at one node of the tree: generate columns, fix, add cuts while they pay, and branch."""

import math
from collections.abc import Callable

import numpy as np

from darpmip.methods.exact.column_generation import ColumnGeneration, TooManyLabels
from darpmip.methods.exact.fixing import fix_by_reduced_cost
from darpmip.methods.exact.link_branching import branch_on_pairs, branch_on_stays
from darpmip.methods.exact.primal_heuristic import PrimalHeuristic
from darpmip.methods.exact.route_verification import RouteVerification, Surcharges, routes_of
from darpmip.methods.exact.tree import Node
from darpmip.models.routes.branching import candidate_branchings, strong_branching
from darpmip.models.routes.cuts import subset_row_cuts
from darpmip.models.routes.master import LpSolution
from darpmip.models.routes.rows import INTEGRALITY_TOLERANCE, Row, Support

MAX_CUTS = 240  # in one node
MAX_CUTS_PER_ROUND = 25
MIN_CUT_GAIN = 0.08  # Rounds of cuts go on while each closes this share of the gap.
MAX_LABELS_FOR_CUTS = 400_000  # Cuts weaken dominance, so none are added if pricing needs more.
MIN_INHERITED_COLUMNS = 300  # A child inherits this many columns, and some more for each request.
INHERITED_COLUMNS_PER_REQUEST = 4
MIN_WEIGHT = INTEGRALITY_TOLERANCE / 1000  # A column with no more weight counts as unused.


class NodeSolver:
    """A NodeSolver solves nodes for one worker. All share the heuristic and the surcharges."""

    def __init__(
        self, generation: ColumnGeneration, heuristic: PrimalHeuristic, surcharges: Surcharges
    ) -> None:
        self.generation = generation
        self.proof = generation.proof
        self.heuristic = heuristic
        self.verification = RouteVerification(self.proof, surcharges)
        pickups = generation.pricer.tables.nodes[: self.proof.network.requests]
        middles = pickups["earliest"] + pickups["latest"]
        self.pickup_times = (middles - middles.min()) / (np.ptp(middles) or 1.0)  # from 0 to 1

    def solve(self, node: Node, on_bound: Callable[[float], None]) -> list[Node]:
        """Return the children of a node, and call `on_bound` with each bound found for it.

        There are no children if the node is pruned or its solution is integral. There are none
        either if it cannot be finished, for instance for lack of memory; it then keeps its bound.
        """
        if node.is_undecided:
            return []
        generation, proof = self.generation, self.proof
        generation.counters.nodes += 1
        bound_before_cuts = -math.inf
        while not proof.can_prune(node.bound):
            self._load(node)
            try:
                bound, lp = generation.converge(node.bound, node.duals, on_bound)
            except TooManyLabels:
                break
            if proof.can_prune(bound) or lp.infeasibility > INTEGRALITY_TOLERANCE:
                break
            used = np.flatnonzero(lp.weights > MIN_WEIGHT)
            columns = [generation.master.columns[index] for index in used]
            support = Support(generation.master.routes(used), lp.weights[used], self.pickup_times)
            node = self._updated_from_master(node, bound, lp)

            if children := branch_on_pairs(proof.network, node, support):
                return children
            branchings = candidate_branchings(support)
            if not branchings:
                surcharges = generation.pricer.surcharges
                is_final, undecided = self.verification.verify(columns, support.weights, surcharges)
                if not is_final:
                    continue  # Some route has a new surcharge, so the node is solved again.
                if undecided:  # The bound can rise no further, but another solution may meet it.
                    banned = node.banned | {(undecided[0].kind, undecided[0].tour)}
                    return [node._replace(is_undecided=True), node._replace(banned=banned)]
                tours = proof.network.tours_with(routes_of(columns, support.weights))
                return branch_on_stays(proof, node, tours)
            self.heuristic.add(columns)
            node = fix_by_reduced_cost(generation, node, generation.master.valid_duals(lp.duals))
            if cuts := self._separate_cuts(node, support, gain=bound - bound_before_cuts):
                node = node._replace(rows=node.rows + cuts)
                generation.counters.cuts += len(cuts)
                bound_before_cuts = bound
                continue
            self._load(node)
            branches = strong_branching(generation.master, branchings, proof.cutoff)
            return [node._replace(rows=[*node.rows, branch]) for branch in branches]
        return []

    def _separate_cuts(self, node: Node, support: Support, gain: float) -> list[Row]:
        """Return violated cuts, unless the `gain` of the last round is small or pricing is slow."""
        generation = self.generation
        gap = min(self.proof.cutoff - node.bound, generation.request_cost)
        if gain > MIN_CUT_GAIN * gap and generation.label_count < MAX_LABELS_FOR_CUTS:
            cut_count = sum(row.is_cut for row in node.rows)
            return subset_row_cuts(support, min(MAX_CUTS_PER_ROUND, MAX_CUTS - cut_count))
        return []

    def _load(self, node: Node) -> None:
        """Set up the master for a node, with the surcharges that all workers have found so far."""
        bans = dict.fromkeys(node.banned, math.inf)
        self.generation.has_bans = bool(bans)
        self.generation.pricer.set_surcharges(self.verification.surcharges | bans)
        self.generation.set_fixing(node.fixing)
        self.generation.restart(node.columns)
        self.generation.master.add_rows(node.rows)

    def _updated_from_master(self, node: Node, bound: float, lp: LpSolution) -> Node:
        """Return the node as the master has it, without inactive cuts and the costliest columns."""
        master = self.generation.master
        n = self.proof.network.requests
        row_duals = zip(master.rows, lp.duals[n + 1 :], strict=True)
        rows = [row for row, dual in row_duals if dual or not row.is_cut]
        ranking = np.argsort(master.reduced_costs(lp.duals), kind="stable")
        kept = ranking[: MIN_INHERITED_COLUMNS + INHERITED_COLUMNS_PER_REQUEST * n]
        return node._replace(
            bound=bound,
            rows=rows[master.fleet_row_count :],
            columns=[master.columns[index] for index in kept],
            duals=lp.duals[:n],
        )
