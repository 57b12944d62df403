"""The Python interface of the pricing kernels."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Records
from darpmip.heuristics.pricing.beam import SLICES, new_beam
from darpmip.heuristics.pricing.graph import PREFIX, Graph, Tables
from darpmip.heuristics.pricing.label_graph import LabelGraph
from darpmip.heuristics.pricing.labelling import label_routes
from darpmip.heuristics.pricing.labels import (
    EXTENSION,
    NONE,
    LabelStore,
    bytes_per_label,
    new_label_store,
)
from darpmip.heuristics.pricing.local_search import anneal_tours
from darpmip.heuristics.pricing.move_bounds import BOUNDED_MOVE, MoveBounds, list_cheap_moves
from darpmip.heuristics.pricing.moves import NO_FILTER, Moves
from darpmip.heuristics.pricing.tours import as_rows, as_tours, cost_tours, trace_diverse_tours
from darpmip.heuristics.workers import single_annealer
from darpmip.network.network import TIME_TOLERANCE, Column, Network, Tour
from darpmip.network.prices import Prices

MAX_TOURS = 60  # that one labelling returns
MAX_USES = 3  # A stop that is in this many of those tours counts as overused.
MAX_ADDED_STOPS = 12  # that local search may add to the longest tour
MAX_REPEATED_STOPS = 1000  # the extra length allowed for a tour that repeats requests
EXTENSIONS_PER_LABEL = 8  # for which there is room when a label graph is wanted
LABELS_PER_BEAM_ENTRY = 8  # Labels that drop out of the beam keep their place in the store.


class LabellingResult(NamedTuple):
    """A LabellingResult holds the tours that one labelling found, the cheapest first.

    `least_reduced_cost` is None unless the labelling was exact and finished. No route then has a
    reduced cost that is both negative and lower than this value. `graph` is None unless it
    was asked for and the labelling finished.
    """

    tours: list[Tour]
    least_reduced_cost: float | None
    label_count: int
    graph: LabelGraph | None


class Pricer:
    """A Pricer solves pricing problems for one worker, and owns the memory for them.

    Its labels may take `memory` bytes, which is enough for `max_labels`. Any thread can stop a
    labelling by setting `halt[0]`. The `seed` is for the local search.
    """

    def __init__(
        self, network: Network, tables: Tables, halt: NDArray[np.bool_], memory: int, seed: int
    ) -> None:
        self.network = network
        self.tables = tables
        self.halt = halt
        self._min_labels = 4 * len(tables.nodes)
        self._label_sizes = tables.seats, _words_for(len(tables.tracked)), tables.rules.walk_size
        self.max_labels = memory // bytes_per_label(*self._label_sizes)
        self._store = self._new_store(self._min_labels)
        self.surcharges: dict[tuple[int, Tour], float] = {}
        self.max_plan_cost = tables.max_plan_cost  # with the surcharges
        self._tries: dict[int, Records] = {}  # of the surcharged tours, by vehicle type
        self._empty_trie = _build_trie({})
        self.moves: Mapping[int, Moves] = {}  # by vehicle type; one without an entry has all moves
        self._move_tables: dict[int, tuple[NDArray[np.bool_], Records]] = {}
        self._annealer = single_annealer(network, seed)
        # Local search never empties its route, so the fixed cost must not affect its moves.
        self._annealer.routes.totals["fixed_share"] = 0.0

    def set_surcharges(self, surcharges: dict[tuple[int, Tour], float]) -> None:
        """Set what routes cost beyond what their labels say, by vehicle type and tour."""
        self.surcharges = surcharges
        finite_total = sum(filter(math.isfinite, surcharges.values()))
        self.max_plan_cost = self.tables.max_plan_cost + finite_total
        by_kind: dict[int, dict[Tour, float]] = {}
        for (kind, tour), surcharge in surcharges.items():
            by_kind.setdefault(kind, {})[tour] = surcharge
        self._tries = {kind: _build_trie(by_tour) for kind, by_tour in by_kind.items()}

    @property
    def last_label_count(self) -> int:
        """The labels that the last labelling took, whether or not it finished."""
        return int(self._store.summary["labels"][0])

    def set_moves(self, moves: Mapping[int, Moves]) -> None:
        """Let the routes of these vehicle types make only these moves, and all others any move."""
        if moves is not self.moves:
            self.moves = moves
            self._move_tables = {
                kind: (kept.filter(), kept.successors(self.tables)) for kind, kept in moves.items()
            }

    def columns(self, kind: int, tours: Sequence[Tour]) -> list[Column]:
        """Return a column for each tour that labelling allows, at the cost that it would give."""
        costs = np.empty(len(tours))
        cost_tours(self._graph(kind), self._store, as_rows(tours), costs)
        costed = zip(tours, costs.tolist(), strict=True)
        return [Column(kind, tour, cost) for tour, cost in costed if cost < np.inf]

    def improve_tours(
        self, prices: Prices, tours: Sequence[Tour], steps: int, temperature: float
    ) -> list[Tour]:
        """Return the best tour that local search finds from each tour that repeats no stop.

        Only the prices of single requests guide the search.
        """
        annealer = self._annealer
        annealer.data.nodes["prize"][: self.network.requests] = prices.requests
        elementary = [tour for tour in tours if len(set(tour)) == len(tour)]
        rows = as_rows(elementary, spare=MAX_ADDED_STOPS)
        search_arrays = annealer.data, annealer.routes, annealer.state, annealer.tuning
        anneal_tours(*search_arrays, prices.kind, rows, steps, temperature)
        return as_tours(rows)

    def label(
        self,
        prices: Prices,
        below: float,
        width: int = 0,
        max_labels: int = 0,
        *,
        graph_margin: float | None = None,
        requests: NDArray[np.bool_] | None = None,
        charges_rules: bool = True,
    ) -> LabellingResult:
        """Find diverse tours whose reduced cost is under `below`, by labelling.

        Give either the `width` of a beam, for heuristic labelling, or `max_labels`, for exact
        labelling that gives up when it needs more labels. With a `graph_margin`, the result has
        the label graph. With the mask `requests`, routes serve no others. Unless `charges_rules`,
        the route rules still forbid stops, but cost nothing.
        """
        graph = self._priced_graph(prices, graph_margin or 0.0)
        if not charges_rules:
            graph = graph._replace(rules=graph.rules._replace(cost_weight=0.0))
        if requests is not None:
            graph.allowed[~requests] = False
            graph.unprofitable[~requests] = True
        nodes = len(graph.nodes)
        size = max_labels or LABELS_PER_BEAM_ENTRY * SLICES * width * nodes
        store = self._cleared_store(size, records_extensions=graph_margin is not None)
        finished = label_routes(graph, store, new_beam(nodes, width), below + prices.route)
        label_count, route_count, _, least_cost = store.summary[0].tolist()
        label_graph = None
        if finished and graph_margin is not None:
            label_graph = LabelGraph.from_labels(store, self.network.requests, prices.route)

        rows = np.empty((MAX_TOURS, 2 * nodes + MAX_REPEATED_STOPS), np.int64)
        cheapest_first = np.argsort(store.route_costs[:route_count])
        uses = np.zeros(nodes, np.int64)
        count = trace_diverse_tours(store, cheapest_first, uses, MAX_USES, rows)
        return LabellingResult(
            tours=[tour[::-1] for tour in as_tours(rows[:count])],
            least_reduced_cost=least_cost - prices.route if finished and not width else None,
            label_count=label_count,
            graph=label_graph,
        )

    def bound_moves(self, prices: Prices, gap: float, max_labels: int) -> MoveBounds | None:
        """Label exactly, and bound the reduced costs of the routes that make each move.

        The limit of the result is `gap` above its least reduced cost. A smaller gap takes fewer
        labels. Return None if `max_labels` are not enough.
        """
        graph = self._priced_graph(prices, margin=0.0, skip_margin=gap)
        store = self._cleared_store(max_labels, records_extensions=True)
        finished = label_routes(graph, store, new_beam(len(graph.nodes), 0), -np.inf)
        label_count, _, extension_count, least_cost = store.summary[0].tolist()
        if not finished or extension_count == len(store.extensions):
            return None
        least = min(least_cost - prices.route, 0.0)
        listed = np.empty(extension_count, BOUNDED_MOVE)
        by_label = np.full(label_count, np.inf)
        count = list_cheap_moves(graph, store, prices.route + least + gap, by_label, listed)
        listed = listed[:count].copy()
        listed["bound"] -= prices.route
        return MoveBounds(listed, limit=least + gap, least_reduced_cost=least)

    def _graph(self, kind: int, groups: int = 0) -> Graph:
        """Return the graph of a vehicle type without duals, and with room for some groups."""
        network, tables = self.network, self.tables
        has_move, successors = self._move_tables.get(kind, (NO_FILTER, tables.successors))
        return Graph(
            nodes=tables.nodes,
            leg=tables.leg,
            shortest_time=tables.shortest_time,
            length=tables.length,
            successors=successors,
            has_move=has_move,
            unprofitable=np.zeros(network.requests, np.bool_),
            demand=network.demand,
            layouts=network.layouts[kind],
            allowed=network.may_serve[kind].copy(),
            tracked=tables.tracked,
            rules=tables.rules,
            groups=np.zeros((len(tables.nodes), _words_for(groups)), np.uint64),
            group_cost=np.zeros(groups),
            group_closes=np.zeros(groups),
            prefixes=self._tries.get(kind, self._empty_trie),
            start=network.start(kind),
            arrive_by=float(network.arrive_by[kind]),
            lateness_cost=float(network.lateness_cost),
            fixed_cost=float(network.fixed_cost[kind]),
            length_cost=float(network.length_cost[kind]),
            margin=0.0,
            skip_margin=0.0,
        )

    def _priced_graph(self, prices: Prices, margin: float, skip_margin: float = 0.0) -> Graph:
        n = self.network.requests
        if prices.kind in self.moves:  # The move that skips a stop may have been removed.
            skip_margin = np.inf
        graph = self._graph(prices.kind, len(prices.groups))
        nodes = graph.nodes.copy()
        nodes["prize"][:n] = prices.requests
        nodes["max_detour"] = np.inf
        # This is the most that a route can earn by serving each request.
        max_gain = prices.requests + margin + skip_margin
        for bit, (members, price) in enumerate(prices.groups):
            graph.groups[members, bit // 64] |= np.uint64(1 << bit % 64)
            graph.group_cost[bit] = -price
            graph.group_closes[bit] = nodes["latest"][list(members)].max() + TIME_TOLERANCE
            max_gain[list(members)] += max(price, 0.0)
        # Where a route never loses by leaving a request out, each has to pay for its own detour.
        can_skip = self.network.survives_removal and not nodes["skip_cost"].any()
        if can_skip and prices.kind not in self._tries:
            nodes["max_detour"][: 2 * n] = np.tile(max_gain + 1e-9 * self.network.cost_unit, 2)
            if not prices.must_drive:
                graph.unprofitable[:] = max_gain <= 0
        return graph._replace(nodes=nodes, margin=margin, skip_margin=skip_margin)

    def _cleared_store(self, size: int, records_extensions: bool) -> LabelStore:
        """Return an empty store for about `size` labels, which reuses earlier memory."""
        size = max(min(size, self.max_labels), self._min_labels)
        if size > len(self._store.labels):
            self._store = self._new_store(size)
        store = self._store._replace(
            labels=self._store.labels[:size], slots=self._store.slots[: 1 << size.bit_length()]
        )
        store.slots.view(np.uint8).fill(0)
        store.queue.fill(NONE)
        if records_extensions:
            store = store._replace(extensions=np.empty(EXTENSIONS_PER_LABEL * size, EXTENSION))
        return store

    def _new_store(self, size: int) -> LabelStore:
        return new_label_store(size, len(self.tables.nodes), *self._label_sizes, self.halt)


def _words_for(bits: int) -> int:
    return math.ceil(bits / 64)


def _build_trie(surcharges: Mapping[Tour, float]) -> Records:
    """Return the trie of the surcharged tours, as an array of PREFIX records."""
    trie = np.zeros(1 + sum(map(len, surcharges)), PREFIX)
    trie["node"] = trie["child"] = trie["sibling"] = NONE
    children: dict[tuple[int, int], int] = {}  # by parent and stop
    for tour, surcharge in surcharges.items():
        entry = 0
        for stop in tour:
            if (entry, stop) not in children:
                child = children[entry, stop] = len(children) + 1
                trie["node"][child] = stop
                trie["sibling"][child] = trie["child"][entry]
                trie["child"][entry] = child
            entry = children[entry, stop]
        trie["surcharge"][entry] = surcharge
    return trie[: len(children) + 1]
