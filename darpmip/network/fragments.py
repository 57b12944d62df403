"""This module cuts routes where the vehicle is empty, so that their parts can be recombined.

It follows the fragments of Rist and Forbes (2021), in a time-expanded graph. The terms are these:

- A *segment* is either a fragment, which is driven with someone aboard all the way, or an empty
  drive. Nothing before or after a fragment matters to its riders.
- A *junction* is a node of the graph: a stop at which segments meet, at one of the times at which
  some given route can be there.
- An *arc* leads from one junction to another, either by a segment or by waiting at the stop.
- A *piece* is a chain of arcs without a branch. The covering model chooses among pieces.

A path from a start to an end is a route that keeps all windows and ride limits. It may exceed its
vehicle's maximum duration.
"""

import functools
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from darpmip.network.network import TIME_TOLERANCE, Column, Network, Tour
from darpmip.network.releases import has_binding_links
from darpmip.network.route_rules.resource import Dominance
from darpmip.network.time_windows import with_tight_windows

Junction = tuple[int, int, int]
"""A vehicle type, a node, and the rank of a time among that type's times at the node."""


class Piece(NamedTuple):
    """A Piece is a part of a route, from one junction to another.

    Attributes:
        kind: The vehicle type that drives the piece.
        tour: The stops after the tail, up to and including the head.
        cost: The cost of driving from the tail to the head. A piece that leaves the vehicle's start
            also bears the fixed cost.
        tail: The junction where the piece begins, or None at the vehicle's start.
        head: The junction where the piece ends, or None at the vehicle's end.
    """

    kind: int
    tour: Tour
    cost: float
    tail: Junction | None = None
    head: Junction | None = None


def can_splice(network: Network) -> bool:
    """Tell whether a route costs the sum of its pieces, at whatever times they are driven."""
    resources = network.route_rules.resources if network.route_rules else ()
    if any(resource.dominance != Dominance.ANY for resource in resources):
        return False  # Such a rule may remember what happened before the vehicle was empty.
    if has_binding_links(network):
        return False  # Only whole routes tell which vehicle serves a request, and when.
    return not (network.prices_time or network.has_hub or network.must_drive or network.traffic)


def split_into_pieces(
    network: Network, incumbent: Sequence[Column], pool: Sequence[Column]
) -> tuple[list[Piece], list[Piece]]:
    """Split routes into pieces, and return those that the incumbent uses and all the others."""
    graph = _TimeExpandedGraph(network)
    incumbent_routes = [(column.kind, graph.add_route(column)) for column in incumbent]
    for column in pool:
        graph.add_route(column)
    arcs = graph.arcs()
    incumbent_arcs = {
        arc for kind, segments in incumbent_routes for arc in _arcs_of_route(kind, segments, arcs)
    }
    incumbent_pieces, other_pieces = [], []
    for first_arc, piece in _contract_chains(network, arcs):
        if first_arc in incumbent_arcs:
            incumbent_pieces.append(piece)
        else:
            other_pieces.append(piece)
    return incumbent_pieces, other_pieces


def join_pieces(pieces: Sequence[Piece]) -> list[Column]:
    """Return the routes that the pieces form.

    A route that no piece continues is returned as far as it goes, perhaps with a rider still
    aboard.
    """
    leaving = defaultdict(list)
    for piece in pieces:
        leaving[piece.tail].append(piece)
    columns = []
    for piece in leaving[None]:
        tour, cost = piece.tour, piece.cost
        while piece.head and leaving[piece.head]:
            piece = leaving[piece.head].pop()
            tour += piece.tour
            cost += piece.cost
        columns.append(Column(piece.kind, tour, cost))
    return columns


class _Timing(NamedTuple):
    """A _Timing tells when a segment can begin, and when it then ends.

    `duration` is the time from the segment's first node to its last without any waiting.
    """

    latest_begin: float
    duration: float
    earliest_end: float

    def end(self, begin: float) -> float:
        return max(self.earliest_end, begin + self.duration)


class _Arc(NamedTuple):
    """An _Arc joins two junctions. `nodes` is its segment, or a single node if the arc waits."""

    tail: Junction
    head: Junction
    nodes: Tour


class _TimeExpandedGraph:
    """A _TimeExpandedGraph collects the segments of routes, and the times at which they begin."""

    def __init__(self, network: Network) -> None:
        self.network = network
        tightened = with_tight_windows(network)
        self.earliest, self.latest = tightened.earliest.tolist(), tightened.latest.tolist()
        # The keys are a vehicle type and a node.
        self.times: defaultdict[tuple[int, int], set[float]] = defaultdict(set)
        # The keys are a vehicle type and a segment. The dict serves as an ordered set.
        self.segments: dict[tuple[int, Tour], None] = {}
        self.timing = functools.cache(self._timing)

    def add_route(self, column: Column) -> list[Tour]:
        """Add a route, driven as early as possible, and return its segments."""
        segments = _segments_of(self.network, column)
        time = self.earliest[self.network.start(column.kind)]
        for nodes in segments:
            self.segments[column.kind, nodes] = None
            self.times[column.kind, nodes[0]].add(time)
            time = self.timing(nodes).end(time)
        return segments

    def arcs(self) -> list[_Arc]:
        """Return the waiting arcs, and then the arcs of the segments.

        A segment leads to the first junction that it reaches in time. Of its arcs into the same
        junction only the one that leaves last is kept, since a route can wait for that one.
        """
        times = {key: sorted(times) for key, times in self.times.items()}
        arcs = [
            _Arc((kind, node, rank), (kind, node, rank + 1), (node,))
            for kind, node in times
            for rank in range(len(times[kind, node]) - 1)
        ]
        for kind, nodes in self.segments:
            timing = self.timing(nodes)
            # The vehicle's end has a single junction, which is reached at any time.
            head_times = times.get((kind, nodes[-1]), [float("inf")])
            tail_rank_by_head = {
                bisect_left(head_times, timing.end(time)): rank
                for rank, time in enumerate(times[kind, nodes[0]])
                if time <= timing.latest_begin + TIME_TOLERANCE
            }
            arcs += [
                _Arc((kind, nodes[0], tail_rank), (kind, nodes[-1], head_rank), nodes)
                for head_rank, tail_rank in tail_rank_by_head.items()
                if head_rank < len(head_times)
            ]
        return arcs

    def _timing(self, nodes: Tour) -> _Timing:
        """Narrow a segment's windows by its travel times and ride limits until none changes."""
        network = self.network
        legs = (network.service[list(nodes[:-1])] + network.time[nodes[:-1], nodes[1:]]).tolist()
        earliest = [self.earliest[node] for node in nodes]
        latest = [self.latest[node] for node in nodes]
        rides = [
            (pickup, dropoff, network.service[request] + network.ride_limit[request])
            for request, pickup, dropoff in network.rides(nodes)
        ]
        for _ in range(1 + len(rides)):
            before = earliest + latest
            for position, leg in enumerate(legs):
                earliest[position + 1] = max(earliest[position + 1], earliest[position] + leg)
            for position in reversed(range(len(legs))):
                latest[position] = min(latest[position], latest[position + 1] - legs[position])
            for pickup, dropoff, max_span in rides:
                earliest[pickup] = max(earliest[pickup], earliest[dropoff] - max_span)
                latest[dropoff] = min(latest[dropoff], latest[pickup] + max_span)
            if earliest + latest == before:
                break
        return _Timing(latest_begin=latest[0], duration=sum(legs), earliest_end=earliest[-1])


def _segments_of(network: Network, column: Column) -> list[Tour]:
    """Cut a route into segments. Each segment begins with the node at which the last one ends."""
    n = network.requests
    path = network.path(column.kind, column.tour)
    cuts = [0]
    aboard = 0
    for position, stop in enumerate(column.tour, 1):
        was_empty = aboard == 0
        aboard += 1 if stop < n else -1
        if was_empty or aboard == 0:
            cuts.append(position)
    cuts.append(len(path) - 1)
    return [tuple(path[first : last + 1]) for first, last in pairwise(cuts)]


def _arcs_of_route(kind: int, segments: list[Tour], arcs: list[_Arc]) -> Iterator[_Arc]:
    """Yield the arcs along which a route that was added runs through the graph."""
    wanted = set(segments)
    candidates = [arc for arc in arcs if arc.nodes in wanted and arc.tail[0] == kind]
    rank = 0
    for nodes in segments:
        ahead = (arc for arc in candidates if arc.nodes == nodes and arc.tail[2] >= rank)
        if (next_arc := min(ahead, default=None)) is None:
            return
        _, node, departure_rank = next_arc.tail
        for wait in range(rank, departure_rank):
            yield _Arc((kind, node, wait), (kind, node, wait + 1), (node,))
        yield next_arc
        _, _, rank = next_arc.head


def _contract_chains(network: Network, arcs: list[_Arc]) -> Iterator[tuple[_Arc, Piece]]:
    """Yield the first arc of each chain without a branch, and the piece that the chain forms."""
    stops = 2 * network.requests
    in_degree = Counter(arc.head for arc in arcs)
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc.tail].append(arc)

    def is_depot(junction: Junction) -> bool:
        return junction[1] >= stops

    def is_inside_a_chain(junction: Junction) -> bool:
        return not is_depot(junction) and in_degree[junction] == len(leaving[junction]) == 1

    for first in arcs:
        if is_inside_a_chain(first.tail):
            continue
        nodes, head = first.nodes, first.head
        while is_inside_a_chain(head):
            (following,) = leaving[head]
            nodes += following.nodes[1:]
            head = following.head
        kind = head[0]
        cost = 0.0
        if len(nodes) > 1:
            cost = network.length_cost[kind] * network.length[nodes[:-1], nodes[1:]].sum()
        if is_depot(first.tail):
            cost += network.fixed_cost[kind]
        piece = Piece(
            kind=kind,
            tour=tuple(node for node in nodes[1:] if node < stops),
            cost=float(cost),
            tail=None if is_depot(first.tail) else first.tail,
            head=None if is_depot(head) else head,
        )
        yield first, piece
