"""Lower bounds that are weak, but quick to find for any problem and any size."""

from typing import TYPE_CHECKING

import numpy as np

from darpmip.heuristics.jit.decorators import Ints
from darpmip.heuristics.tables.cheapest_arcs import list_cheapest_arcs
from darpmip.heuristics.tables.data import build_data
from darpmip.network.matrices import Floats
from darpmip.network.network import Network
from darpmip.network.tolerance import with_leeway
from darpmip.network.unserved.impossible import why_impossible

if TYPE_CHECKING:
    from darpmip.methods.exact.proof import Proof

LISTED_ARCS = 12  # out of each node
TAILS_PER_CALL = 256  # of the kernel, so that a stop is noticed soon
PASSES = 3  # over all arcs
SUBGRADIENT_STEPS = 100  # between two passes
MAX_SUBGRADIENT = 2  # in each component
FIRST_STEP_SHARE = 0.3  # of the cost of a typical short arc
STEP_DECAY = 0.975
ROUNDING_ERROR = 1e-12  # as a share of the absolute terms of a sum


def load_bound(network: Network) -> float:
    """Return the cost of carrying every rider the direct way, in a vehicle that is always full.

    Each unit of load gives such a bound, and the best is returned. Without the triangle inequality
    the direct way need not be the shortest, so driving is then taken to be free.
    """
    n = network.requests
    costs = np.zeros((1, n))  # by unit and request
    if network.metric and network.vehicles:
        capacity = network.capacity.max(axis=0)[:, None]
        shares = np.zeros((len(capacity), n))
        np.divide(network.demand.T, capacity, out=shares, where=capacity > 0)
        direct_lengths = network.length[np.arange(n), np.arange(n) + n]
        costs = shares * network.min_length_cost * direct_lengths
    net_costs = costs - _max_revenue(network)
    return max(
        _safe_sum(np.r_[network.base_cost, row[_best_to_serve(network, row)]]) for row in net_costs
    )


def prove_infeasible_by_single_requests(proof: "Proof") -> None:
    """Raise the bound to infinity if too many requests cannot be served even alone."""
    network, best = proof.network, proof.monitor.best
    if not best.shortfall:
        return
    impossible = 0
    for request in set(range(network.requests)).difference(*best.tours):
        if proof.is_over():
            return
        if not network.may_outsource[request] and why_impossible(network, request):
            impossible += 1
            if impossible > (~network.may_outsource).sum() - network.min_served:
                proof.monitor.raise_bound(np.inf)
                return


def bound_by_assignment(proof: "Proof") -> None:
    """Raise the bound by the assignment relaxation, in which each node has a successor of its own.

    The rule that each node is entered once is dualised, with one Lagrange multiplier for each node.
    Subgradient steps adjust the multipliers on a short list of cheap arcs. Valid bounds come only
    from the passes over all arcs, which also renew that list.
    """
    relaxation = _AssignmentRelaxation(proof)
    multipliers = np.zeros(len(proof.network.service))
    step = 0.0
    for passes_left in reversed(range(PASSES)):
        heads, reduced_costs = relaxation.cheapest_arcs(multipliers)
        bound, _ = relaxation.evaluate(multipliers, heads, reduced_costs)
        proof.monitor.raise_bound(bound)
        if not passes_left or proof.monitor.bound == np.inf:
            continue
        step = step or _first_step(reduced_costs)
        costs = reduced_costs + multipliers[heads]
        for _ in range(SUBGRADIENT_STEPS):
            proof.raise_if_over()
            _, subgradient = relaxation.evaluate(multipliers, heads, costs - multipliers[heads])
            multipliers += step * subgradient.clip(-MAX_SUBGRADIENT, MAX_SUBGRADIENT)
            step *= STEP_DECAY


class _AssignmentRelaxation:
    """The Lagrangian subproblem, in which each node takes its cheapest outgoing arc.

    One start node and one end node stand for all those of a vehicle type. The tails of the arcs are
    the stops and then the starts. Their heads are the stops and then the ends.
    """

    def __init__(self, proof: "Proof") -> None:
        network = with_leeway(proof.network)
        self.proof = proof
        self.network = network
        self.data = build_data(network)
        self.revenue = _max_revenue(network)
        kinds = np.array(list(network.fleet), np.int64)
        stops = np.arange(2 * network.requests)
        self.ends = network.end(0) + kinds
        self.tails = np.r_[stops, network.start(0) + kinds]
        self.heads = np.r_[stops, self.ends]
        self.fixed_costs = network.fixed_cost[kinds]
        self.fleet_sizes = np.array([len(vehicles) for vehicles in network.fleet.values()])
        self.idle_costs = np.array(
            [np.inf if k in network.stranded else network.idle_cost(k) for k in network.fleet]
        )

    def cheapest_arcs(self, multipliers: Floats) -> tuple[Ints, Floats]:
        """Return the heads and the reduced costs of the cheapest arcs, with a row for each tail."""
        shape = (len(self.tails), LISTED_ARCS)
        heads = np.empty(shape, np.int64)
        costs = np.empty(shape)
        region = self.network.region
        for first in range(0, len(self.tails), TAILS_PER_CALL):
            self.proof.raise_if_over()
            rows = slice(first, first + TAILS_PER_CALL)
            list_cheapest_arcs(
                self.data,
                region,
                self.tails[rows],
                self.heads,
                multipliers,
                heads[rows],
                costs[rows],
            )
        return heads, costs

    def evaluate(self, multipliers: Floats, heads: Ints, costs: Floats) -> tuple[float, Floats]:
        """Return the bound if the listed arcs, with these reduced costs, were all the arcs.

        The second result is a subgradient: how many times too seldom each node is entered.
        """
        n = self.network.requests
        cheapest = np.arange(len(costs)), costs.argmin(axis=1)
        successor = heads[cheapest]
        arc_cost = costs[cheapest]

        stop_cost = arc_cost[: 2 * n] + multipliers[: 2 * n]
        request_cost = (stop_cost[:n] + stop_cost[n:] - self.revenue).astype(float)
        served = _best_to_serve(self.network, request_cost)

        staying = self.idle_costs - multipliers[self.ends]
        driving = arc_cost[2 * n :] + self.fixed_costs
        fleet_cost = self.fleet_sizes * (np.minimum(staying, driving) + multipliers[self.ends])

        flow = np.r_[served, served, self.fleet_sizes * (driving < staying)]  # by tail, and by head
        subgradient = -np.bincount(successor, flow, len(multipliers)).astype(float)
        subgradient[self.heads] += flow
        return _safe_sum(
            np.r_[self.network.base_cost, request_cost[served], fleet_cost]
        ), subgradient


def _first_step(listed_costs: Floats) -> float:
    """Return the size of the first subgradient step, from the cost of a typical short arc."""
    costs = listed_costs[:, LISTED_ARCS // 4]
    finite = costs[costs < np.inf]
    return FIRST_STEP_SHARE * float(np.median(finite)) if len(finite) else 0.0


def _max_revenue(network: Network) -> Floats:
    """Return the most that serving each request can take off the objective.

    A ride that is quicker than the direct one earns as well. That takes a speed above normal, or a
    matrix without the triangle inequality.
    """
    least_share = 1 / network.instance.travel.top_factor if network.metric else 0.0
    return network.prize + network.ride_cost * network.direct_time * (1 - least_share)


def _best_to_serve(network: Network, net_costs: Floats) -> np.ndarray:
    """Return a mask of the requests that pay, and of the cheapest others that are required."""
    served = net_costs < 0
    served[np.lexsort((net_costs, network.may_outsource))[: network.min_served]] = True
    return served


def _safe_sum(terms: Floats) -> float:
    """Return the sum, lowered by as much as rounding can have raised it."""
    total = float(terms.sum())
    return total - ROUNDING_ERROR * float(np.abs(terms).sum()) if total < np.inf else total
