"""The assignment relaxation, in which each stop needs only a successor of its own.

The rule that each node is entered once is dualised, with a multiplier for each node. Every node
then takes its cheapest arc out, which gives each request and each route a *share*. The arcs of any
plan cost at least the shares of the requests that it serves and of the routes that it drives.

One start node and one end node stand for all those of a vehicle type. The multipliers are adjusted
on a short list of cheap arcs, by Sinkhorn's scaling: each node spreads its flow over its arcs by a
soft minimum, and a multiplier rises where too little flows in. Valid shares come only from the
*passes* over all arcs, which also extend that list.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints
from darpmip.heuristics.tables.cheapest_arcs import ArcLists, ArcPrices, list_cheapest_arcs
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import Network

if TYPE_CHECKING:
    from darpmip.methods.exact.proof import Proof

LISTED_ARCS = 6  # out of each stop and into it, in each pass
ARCS_PER_CALL = 2_000_000  # The kernel looks at about so many at once, so that a stop is noticed.
MAX_ROUNDS = 2  # A round is a pass in each direction, and then the scaling.
STEPS_PER_ROUND = 30
# The temperature of the soft minimum falls between these shares of the cost of a short arc.
FIRST_TEMPERATURE = 1.0
LAST_TEMPERATURE = 0.03
OVERRELAXATION = 1.5
MAX_STEP = 3.0  # in temperatures
MIN_FLOW = 0.01  # It is added to all flows, so that their ratios are finite.
ROUNDING_ERROR = 1e-12  # as a share of the absolute terms of a sum

# These nominal times measure the work of a run that must not read the clock.
SECONDS_PER_ARC = 7e-9  # in a pass
SECONDS_PER_STEP = 5e-5
SECONDS_PER_STEP_AND_NODE = 2.5e-7


class Shares(NamedTuple):
    """Shares are infinite for a request or a vehicle type that has no arc."""

    requests: Floats
    routes: Floats  # by vehicle type, in the order of `Network.fleet`


class Choice(NamedTuple):
    """A Choice says which requests are served, and how many routes each vehicle type drives."""

    served: NDArray[np.bool_]
    routes: Floats


class AssignmentRelaxation:
    """An AssignmentRelaxation is for one set of prices. Its network must have leeway."""

    def __init__(self, proof: "Proof", network: Network, data: Data, prices: ArcPrices) -> None:
        self.proof = proof
        self.network = network
        self.data = data
        self.prices = prices
        kinds = np.array(list(network.fleet), np.int64)
        stops = np.arange(2 * network.requests)
        self._starts, self._ends = network.start(0) + kinds, network.end(0) + kinds
        self._tails, self._heads = np.r_[stops, self._starts], np.r_[stops, self._ends]
        # A start or an end needs an arc for each of its vehicles.
        sizes = [min(len(vehicles), network.requests) for vehicles in network.fleet.values()]
        self._list_lengths = LISTED_ARCS + 2 * np.r_[np.zeros_like(stops), sizes]
        self._multipliers = np.zeros(len(network.service))
        self._arc_tails = self._arc_heads = np.zeros(0, np.int64)
        self._arc_costs = np.zeros(0)

    def shares(self, choose: Callable[[Shares], Choice], seconds: float) -> Iterator[Shares]:
        """Yield valid shares, which mostly get better, for about `seconds`.

        They are adapted to the choices of `choose`, which is also called with other shares.
        """
        nodes = len(self._tails)
        step_seconds = SECONDS_PER_STEP + SECONDS_PER_STEP_AND_NODE * nodes
        pass_seconds = SECONDS_PER_ARC * nodes**2
        round_seconds = 2 * pass_seconds + STEPS_PER_ROUND * step_seconds
        rounds = int(np.clip((seconds - pass_seconds) / round_seconds, 1, MAX_ROUNDS))
        least = self._pass_outward()
        yield self._shares_from(least)
        if not (unit := self._cost_of_short_arc()):
            return
        temperatures = np.geomspace(FIRST_TEMPERATURE, LAST_TEMPERATURE, rounds * STEPS_PER_ROUND)
        for of_round in np.split(unit * temperatures, rounds):
            self._pass_inward(least)
            for temperature in of_round:
                self.proof.raise_if_over()
                self._scale(choose, temperature)
                self.proof.record_work(step_seconds)
            least = self._pass_outward()
            yield self._shares_from(least)

    def _pass_outward(self) -> Floats:
        """List the cheapest arcs out of all nodes, and return by node the least reduced cost."""
        lists = self._cheapest_arcs(self._tails, self._heads, self._multipliers, is_inward=False)
        costs = lists.costs + self._multipliers[lists.others]
        self._add_arcs(np.repeat(self._tails, self._list_lengths), lists.others, costs)
        least = np.full(len(self._multipliers), np.inf)
        least[self._tails] = lists.costs[lists.first[:-1]]
        return least

    def _pass_inward(self, least: Floats) -> None:
        """List the arcs into each node that are the nearest to being their tails' cheapest."""
        bonus = np.where(least < np.inf, least, 0.0)
        lists = self._cheapest_arcs(self._heads, self._tails, bonus, is_inward=True)
        costs = lists.costs + bonus[lists.others]
        self._add_arcs(lists.others, np.repeat(self._heads, self._list_lengths), costs)

    def _cheapest_arcs(
        self, nodes: Ints, candidates: Ints, bonus: Floats, is_inward: bool
    ) -> ArcLists:
        network = self.network
        first = np.r_[0, self._list_lengths.cumsum()]
        lists = ArcLists(nodes, first, np.zeros(first[-1], np.int64), np.empty(first[-1]))
        tests_pairs = network.metric and not network.has_hub
        candidates = np.random.default_rng(0).permutation(candidates)  # This spreads the ties.
        arguments = self.data, network.region, self.prices, candidates, bonus
        count = 1 + ARCS_PER_CALL // len(candidates)
        for row in range(0, len(nodes), count):
            self.proof.raise_if_over()
            part = lists._replace(nodes=nodes[row : row + count], first=first[row:])
            list_cheapest_arcs(*arguments, is_inward, tests_pairs, part)
            self.proof.record_work(SECONDS_PER_ARC * len(part.nodes) * len(candidates))
        return lists

    def _add_arcs(self, tails: Ints, heads: Ints, costs: Floats) -> None:
        """Add to the list the arcs that are new and have a finite cost."""
        is_arc = costs < np.inf
        tails, heads = np.r_[self._arc_tails, tails[is_arc]], np.r_[self._arc_heads, heads[is_arc]]
        _, kept = np.unique(tails * len(self._multipliers) + heads, return_index=True)
        self._arc_tails, self._arc_heads = tails[kept], heads[kept]
        self._arc_costs = np.r_[self._arc_costs, costs[is_arc]][kept]

    def _cost_of_short_arc(self) -> float:
        """Return the median of the listed arcs' costs that are not 0, or else 0."""
        costs = self._arc_costs[self._arc_costs > 0]
        return float(np.median(costs)) if len(costs) else 0.0

    def _shares_from(self, least: Floats) -> Shares:
        n = self.network.requests
        of_stops = least[: 2 * n] + self._multipliers[: 2 * n]
        of_routes = least[self._starts] + self._multipliers[self._ends]
        return Shares(of_stops[:n] + of_stops[n:], of_routes)

    def _scale(self, choose: Callable[[Shares], Choice], temperature: float) -> None:
        """Make one step of Sinkhorn's scaling on the listed arcs."""
        tails, heads = self._arc_tails, self._arc_heads
        size = len(self._multipliers)
        reduced_costs = self._arc_costs - self._multipliers[heads]
        least = np.full(size, np.inf)
        np.minimum.at(least, tails, reduced_costs)
        weights = np.exp((least[tails] - reduced_costs) / temperature)
        served, routes = choose(self._shares_from(least))

        wanted = np.r_[served, served, routes]  # out of each tail, and into each head
        outflow = np.zeros(size)
        outflow[self._tails] = wanted
        outflow /= np.maximum(np.bincount(tails, weights, size), 1.0)
        inflow = np.bincount(heads, weights * outflow[tails], size)[self._heads]
        steps = OVERRELAXATION * np.log((wanted + MIN_FLOW) / (inflow + MIN_FLOW))
        self._multipliers[self._heads] += temperature * steps.clip(-MAX_STEP, MAX_STEP)


def best_to_serve(network: Network, net_costs: Floats) -> NDArray[np.bool_]:
    """Return a mask of the requests that pay, and of the cheapest others that are required."""
    served = (net_costs < 0) | network.is_mandatory
    if network.min_served and not network.is_mandatory.any():
        served[np.lexsort((net_costs, network.may_outsource))[: network.min_served]] = True
    return served


def safe_sum(terms: Floats) -> float:
    """Return the sum, lowered by as much as rounding can have raised it."""
    total = float(terms.sum())
    return total - ROUNDING_ERROR * float(np.abs(terms).sum()) if total < np.inf else total
