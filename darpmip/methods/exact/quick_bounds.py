"""Lower bounds that are weak, but quick to find for any problem and any size."""

from typing import TYPE_CHECKING

import numpy as np

from darpmip.heuristics.tables.cheapest_arcs import ArcPrices
from darpmip.heuristics.tables.data import build_data
from darpmip.methods.exact.assignment import (
    AssignmentRelaxation,
    Choice,
    Shares,
    best_to_serve,
    safe_sum,
)
from darpmip.methods.exact.fleet_bound import fleet_bounds
from darpmip.network.matrices import Floats
from darpmip.network.network import Network
from darpmip.network.tolerance import with_leeway
from darpmip.network.unserved.impossible import why_impossible

if TYPE_CHECKING:
    from darpmip.methods.exact.proof import Proof

COST_SHARE = 0.3  # of the time, if the rest goes to the bound on the fleet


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
        safe_sum(np.r_[network.base_cost, row[best_to_serve(network, row)]]) for row in net_costs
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
    """Raise the bound by the assignment relaxation, and with fixed costs by a bound on the fleet.

    The bound is raised after each step, so that it is of use however soon time is up.
    """
    network = with_leeway(proof.network)
    data = build_data(network)
    cost = _PlanCost(network)
    has_fixed_costs = network.fixed_cost.any()
    seconds = proof.seconds_left
    prices = ArcPrices(length=network.min_length_cost, time=float(network.duration_cost.min()))
    relaxation = AssignmentRelaxation(proof, network, data, prices)
    rounds = relaxation.shares(cost.choose, (COST_SHARE if has_fixed_costs else 1) * seconds)
    shares = next(rounds)
    proof.monitor.raise_bound(cost.bound(shares))
    if has_fixed_costs:
        by_load = load_bound(network)  # With long rides, this can exceed the assignment's cost.
        for vehicles in fleet_bounds(proof, network, data, (1 - COST_SHARE) * seconds):
            cost.min_routes = max(cost.min_routes, vehicles)
            fixed_costs = np.sort(network.fixed_cost)[:vehicles]
            proof.monitor.raise_bound(
                max(cost.bound(shares), safe_sum(np.r_[by_load, fixed_costs]))
            )
    for shares in rounds:
        proof.monitor.raise_bound(cost.bound(shares))


class _PlanCost:
    """A _PlanCost finds the least that a plan can cost, given the shares of its arcs' costs."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.min_routes = 0  # No complete plan has fewer.
        self._revenue = _max_revenue(network)
        self._fixed_costs = network.fixed_cost[list(network.fleet)]
        self._sizes = np.array([len(vehicles) for vehicles in network.fleet.values()])
        self._must_drive = np.array([kind in network.stranded for kind in network.fleet])
        idle_costs = np.array([network.idle_cost(kind) for kind in network.fleet])
        self._idle_costs = np.where(self._must_drive, 0.0, idle_costs)

    def choose(self, shares: Shares) -> Choice:
        """Return the requests and the routes that pay, and the cheapest others that are needed."""
        extra_costs = shares.routes + self._fixed_costs - self._idle_costs
        routes = self._sizes * ((extra_costs < 0) | self._must_drive)
        if (missing := self.min_routes - routes.sum()) > 0:
            order = np.argsort(extra_costs)
            spare = (self._sizes - routes)[order]
            routes[order] += (missing - (spare.cumsum() - spare)).clip(0, spare)
        return Choice(best_to_serve(self.network, shares.requests - self._revenue), routes)

    def bound(self, shares: Shares) -> float:
        served, routes = self.choose(shares)
        route_costs = np.where(routes > 0, shares.routes + self._fixed_costs, 0.0)
        return safe_sum(
            np.r_[
                self.network.base_cost,
                (shares.requests - self._revenue)[served],
                routes * route_costs,
                (self._sizes - routes) * self._idle_costs,
            ]
        )


def _max_revenue(network: Network) -> Floats:
    """Return the most that serving each request can take off the objective.

    A ride that is quicker than the direct one earns as well. That takes a speed above normal, or a
    matrix without the triangle inequality.
    """
    least_share = 1 / network.instance.travel.top_factor if network.metric else 0.0
    return network.prize + network.ride_cost * network.direct_time * (1 - least_share)
