"""Bounds that are weak, but quick for any problem and size."""

from itertools import islice, takewhile

import numpy as np

from darpmip.heuristics.jit.decorators import Ints
from darpmip.heuristics.tables.cheapest_arcs import list_cheapest_arcs
from darpmip.heuristics.tables.data import build_data
from darpmip.methods.exact.proof import Proof
from darpmip.network.matrices import Floats
from darpmip.network.network import Network
from darpmip.network.unserved.impossible import why_impossible

LISTED = 12  # arcs out of each node
TAILS_AT_ONCE = 256
PASSES, STEPS, COOLING = 3, 100, 0.975
ROUNDING = 1e-12


def load_bound(network: Network) -> float:
    """Every rider is carried at least the direct way, in a vehicle that is at best full."""
    n, costs = network.requests, np.zeros((1, network.requests))
    if network.metric and network.vehicles:
        room = network.capacity.max(axis=0)[:, None]
        shares = np.divide(network.demand.T, room, np.zeros((len(room), n)), where=room > 0)
        costs = shares * network.length_cost * network.length[np.arange(n), np.arange(n) + n]
    values = costs - _most_earned(network)
    return max(_total(value[_served(network, value)]) for value in values)


def rule_out_by_reasons(proof: Proof) -> None:
    """No plan is complete if too many of the unserved requests are impossible even alone."""
    network, best = proof.network, proof.monitor.best
    if network.metric and best.shortfall:  # or else company may make a request possible
        unserved = set(range(network.requests)).difference(*best.tours)
        impossible = (
            r
            for r in takewhile(lambda _: not proof.is_over(), unserved)
            if why_impossible(network, r)
        )
        if next(islice(impossible, network.requests - network.min_served, None), None) is not None:
            proof.monitor.raise_bound(np.inf)


def raise_by_assignment(proof: Proof) -> None:
    """Lagrange's bound for the problem of giving each node a successor of its own.

    Subgradient steps on a few listed arcs adjust each node's bonus for being entered. The bound
    comes from the pass over all arcs that lists them anew.
    """
    problem = _Assignment(proof)
    bonus, step = np.zeros(len(proof.network.service)), 0.0
    for remaining in reversed(range(PASSES)):
        heads, costs = problem.cheapest_arcs(bonus)
        proof.monitor.raise_bound(problem.evaluate(bonus, heads, costs)[0])
        step = step or problem.typical(costs)
        costs += bonus[heads]
        for _ in range(STEPS if remaining and proof.monitor.bound < np.inf else 0):
            proof.go_on()
            bonus += step * problem.evaluate(bonus, heads, costs - bonus[heads])[1].clip(-2, 2)
            step *= COOLING


class _Assignment:
    """One start and one end stand for all those of a kind."""

    def __init__(self, proof: Proof) -> None:
        self.proof, self.network = proof, (network := proof.network)
        self.data, self.earned = build_data(network), _most_earned(network)
        kinds, stops = np.array(list(network.fleet), np.int64), np.arange(2 * network.requests)
        self.tails, self.ends = np.r_[stops, network.start(0) + kinds], network.end(0) + kinds
        self.heads = np.r_[stops, self.ends]
        self.fixed = network.fixed_cost[kinds]
        self.sizes = np.array([len(vehicles) for vehicles in network.fleet.values()])
        self.idle = np.array(
            [np.inf if k in network.stranded else network.idle_cost(k) for k in network.fleet]
        )

    def cheapest_arcs(self, bonus: Floats) -> tuple[Ints, Floats]:
        shape, region = (len(self.tails), LISTED), self.network.region
        found, costs = np.empty(shape, np.int64), np.empty(shape)
        for first in range(0, len(self.tails), TAILS_AT_ONCE):
            self.proof.go_on()
            rows = slice(first, first + TAILS_AT_ONCE)
            tails = self.tails[rows]
            list_cheapest_arcs(
                self.data, region, tails, self.heads, bonus, found[rows], costs[rows]
            )
        return found, costs

    def typical(self, costs: Floats) -> float:
        known = costs[:, LISTED // 4][costs[:, LISTED // 4] < np.inf]
        return 0.3 * float(np.median(known)) if len(known) else 0.0

    def evaluate(self, bonus: Floats, heads: Ints, costs: Floats) -> tuple[float, Floats]:
        """The bound if these arcs were all, and how often each node is entered too seldom."""
        n, best = self.network.requests, costs.argmin(axis=1)[:, None]
        head, cost = (np.take_along_axis(table, best, axis=1)[:, 0] for table in (heads, costs))
        visit = cost[: 2 * n] + bonus[: 2 * n]
        value = (visit[:n] + visit[n:] - self.earned).astype(float)
        served = _served(self.network, value)
        staying, driving = self.idle - bonus[self.ends], cost[2 * n :] + self.fixed
        vehicles = self.sizes * (np.minimum(staying, driving) + bonus[self.ends])

        wanted = np.r_[served, served, self.sizes * (driving < staying)]
        missing = -np.bincount(head, wanted, len(bonus)).astype(float)
        missing[self.heads] += wanted
        return _total(np.r_[value[served], vehicles]), missing


def _most_earned(network: Network) -> Floats:
    """Without the triangle inequality, a ride that beats the direct one earns as well."""
    return network.prize + (0.0 if network.metric else network.ride_cost * network.direct_time)


def _served(network: Network, values: Floats) -> np.ndarray:
    """The requests that pay, and the cheapest others that are needed."""
    served = values < 0
    served[np.argsort(values)[: network.min_served]] = True
    return served


def _total(terms: Floats) -> float:
    total = float(terms.sum())
    return total - ROUNDING * float(np.abs(terms).sum()) if total < np.inf else total
