"""One worker's memory for pricing, and the Python face of its kernels."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Records
from darpmip.heuristics.pricing.beam import SLICES, new_beam
from darpmip.heuristics.pricing.graph import PREFIX, Graph, Tables
from darpmip.heuristics.pricing.labelling import label_routes
from darpmip.heuristics.pricing.labels import NONE, Labels, bytes_per_label, new_labels
from darpmip.heuristics.pricing.local_search import wander
from darpmip.heuristics.pricing.tours import as_rows, as_tours, cost_tours, trace_varied
from darpmip.heuristics.workers import single_annealer
from darpmip.network.network import TIME_TOLERANCE, Column, Network, Tour
from darpmip.network.prices import Prices

MAX_TOURS, MAX_USES = 60, 3  # from one labelling; and of one stop, for variety
GROWTH = 12  # the stops that a wandering tour may gain


class Labelled(NamedTuple):
    tours: list[Tour]
    least: float | None  # no route has a lower reduced cost, or none below 0; if that is proven
    labels: int


class Pricer:
    def __init__(
        self, network: Network, tables: Tables, halt: NDArray[np.bool_], memory: int, seed: int
    ) -> None:
        self.network, self.tables, self.halt = network, tables, halt
        self._words = -(-len(tables.remembered) // 64)
        self._least_labels = 4 * len(tables.sites)
        self.most_labels = memory // bytes_per_label(tables.seats, self._words)
        self._store = self._new_store(self._least_labels)
        self._prefixes: dict[int, Records] = {}
        self.surcharges: dict[tuple[int, Tour], float] = {}
        self.ceiling = tables.ceiling  # no plan costs more
        self._no_prefixes = _prefix_tree({})
        self._annealer = single_annealer(network, seed)
        self._annealer.routes.totals["fixed_share"] = 0.0  # a wandering route is driven anyway

    def set_surcharges(self, surcharges: dict[tuple[int, Tour], float]) -> None:
        """By kind and tour, what routes cost beyond what their labels say."""
        self.surcharges = surcharges
        self.ceiling = self.tables.ceiling + sum(filter(math.isfinite, surcharges.values()))
        self._prefixes = {
            kind: _prefix_tree({t: extra for (k, t), extra in surcharges.items() if k == kind})
            for kind in {kind for kind, _ in surcharges}
        }

    def columns(self, kind: int, tours: Sequence[Tour]) -> list[Column]:
        """Those of the tours that the labelling allows, at the cost that it gives them."""
        costs = np.empty(len(tours))
        cost_tours(self._graph(kind), self._store, as_rows(tours), costs)
        priced = zip(tours, costs.tolist(), strict=True)
        return [Column(kind, tour, cost) for tour, cost in priced if cost < np.inf]

    def wander(self, prices: Prices, tours: Sequence[Tour], steps: int, heat: float) -> list[Tour]:
        """The best tour near each of `tours`."""
        own = self._annealer
        own.data.nodes["prize"][: self.network.requests] = prices.requests
        rows = as_rows([tour for tour in tours if len(set(tour)) == len(tour)], GROWTH)
        wander(own.data, own.routes, own.state, own.tuning, prices.kind, rows, steps, heat)
        return as_tours(rows)

    def label(self, prices: Prices, below: float, width: int = 0, room: int = 0) -> Labelled:
        """Varied tours with a reduced cost under `below`.

        It either keeps a beam of some `width`, or is exact, unless `room` labels are too few.
        """
        graph = self._priced(prices)
        store = self._emptied(room or 8 * SLICES * width * len(graph.sites))
        finished = label_routes(
            graph, store, new_beam(len(graph.sites), width), below + prices.route
        )
        labels, routes, least = store.tally[0].tolist()
        rows = np.empty((MAX_TOURS, 2 * len(graph.sites) + 1000), np.int64)
        order, uses = np.argsort(store.route_costs[:routes]), np.zeros(len(graph.sites), np.int64)
        count = trace_varied(store, order, uses, MAX_USES, rows)
        tours = [tour[::-1] for tour in as_tours(rows[:count])]
        return Labelled(tours, least - prices.route if finished and not width else None, labels)

    def _graph(self, kind: int, groups: int = 0) -> Graph:
        network, tables = self.network, self.tables
        return Graph(
            sites=tables.sites,
            leg=tables.leg,
            gap=tables.gap,
            cost=tables.cost,
            pickups=tables.pickups,
            unwanted=np.zeros(network.requests, np.bool_),
            demand=network.demand,
            layouts=network.layouts[kind],
            allowed=network.may_serve[kind].copy(),
            remembered=tables.remembered,
            groups=np.zeros((len(tables.sites), -(-groups // 64)), np.uint64),
            group_cost=np.zeros(groups),
            group_closes=np.zeros(groups),
            prefixes=self._prefixes.get(kind, self._no_prefixes),
            start=network.start(kind),
            arrive_by=float(network.arrive_by[kind]),
            lateness_cost=float(network.lateness_cost),
            fixed_cost=float(network.fixed_cost[kind]),
        )

    def _priced(self, prices: Prices) -> Graph:
        graph, n = self._graph(prices.kind, len(prices.groups)), self.network.requests
        sites, gain = graph.sites.copy(), prices.requests.copy()
        sites["prize"][:n], sites["skip_gain"] = prices.requests, np.inf
        for bit, (members, price) in enumerate(prices.groups):
            graph.groups[members, bit // 64] |= np.uint64(1 << bit % 64)
            graph.group_cost[bit] = -price
            graph.group_closes[bit] = sites["latest"][list(members)].max() + TIME_TOLERANCE
            gain[list(members)] += max(price, 0.0)
        # Where a route never loses by leaving a request out, each has to pay for its own detour.
        skippable = self.network.metric and not sites["skip_cost"].any()
        if skippable and prices.kind not in self._prefixes:
            sites["skip_gain"][: 2 * n] = np.tile(gain + 1e-9 * self.network.cost_unit, 2)
            if not prices.must_drive:
                graph.unwanted[:] = gain <= 0
        return graph._replace(sites=sites)

    def _emptied(self, room: int) -> Labels:
        room = max(min(room, self.most_labels), self._least_labels)
        if room > len(self._store.labels):
            self._store = self._new_store(room)
        store = self._store
        store = store._replace(
            labels=store.labels[:room], slots=store.slots[: 1 << room.bit_length()]
        )
        store.slots.view(np.uint8).fill(0)
        store.queue.fill(NONE)
        return store

    def _new_store(self, room: int) -> Labels:
        return new_labels(room, len(self.tables.sites), self.tables.seats, self._words, self.halt)


def _prefix_tree(surcharges: Mapping[Tour, float]) -> Records:
    """The entry of a tour's last stop holds its surcharge."""
    entries: list[list[float]] = [[NONE, NONE, NONE, 0.0]]
    index: dict[tuple[int, int], int] = {}
    for tour, surcharge in surcharges.items():
        at = 0
        for node in tour:
            if (at, node) not in index:
                index[at, node] = len(entries)
                entries.append([node, NONE, entries[at][1], 0.0])
                entries[at][1] = index[at, node]
            at = index[at, node]
        entries[at][3] = surcharge
    return np.array(list(map(tuple, entries)), PREFIX)
