"""Routes cut wherever the vehicle is empty, so that parts of different routes can be joined.

After Rist and Forbes (2021). A *fragment* is driven with someone aboard all the way, and nothing
before or after it matters to its riders. Fragments and empty drives meet at *junctions*: a stop
at one of the times at which some route can be there. A path from a start to an end is then a route
that keeps all windows and ride limits. It may be too long for its vehicle.
"""

import functools
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from darpmip.network.network import TIME_TOLERANCE, Column, Network, Tour
from darpmip.network.time_windows import with_tight_windows

Junction = tuple[int, int, int]  # a kind of vehicle, a stop, and the rank of a time there


class Piece(NamedTuple):
    """Part of a route. Its `tour` and `cost` begin after the stop of its tail."""

    kind: int
    tour: Tour
    cost: float
    tail: Junction | None = None  # None at the start
    head: Junction | None = None  # None at the end


def can_splice(network: Network) -> bool:
    """Whether the cost of a route is the sum of those of its parts, whenever they are driven."""
    return not (network.prices_time or network.has_hub or network.must_drive)


def split_into_pieces(
    network: Network, incumbent: Sequence[Column], pool: Sequence[Column]
) -> tuple[list[Piece], list[Piece]]:
    """The pieces of the incumbent, and all the others."""
    graph = _Graph(network)
    paths = [graph.add(column) for column in (*incumbent, *pool)]
    steps = graph.steps()
    own = {step for path in paths[: len(incumbent)] for step in graph.follow(path, steps)}
    pieces: dict[bool, list[Piece]] = {True: [], False: []}
    for first, piece in _merged(network, steps):
        pieces[first in own].append(piece)
    return pieces[True], pieces[False]


def join_pieces(pieces: Sequence[Piece]) -> list[Column]:
    """The routes that these pieces form. One that breaks off ends there, perhaps amid a ride."""
    onward = defaultdict(list)
    for piece in pieces:
        onward[piece.tail].append(piece)
    columns = []
    for piece in onward[None]:
        tour, cost = piece.tour, piece.cost
        while piece.head and onward[piece.head]:
            piece = onward[piece.head].pop()
            tour, cost = tour + piece.tour, cost + piece.cost
        columns.append(Column(piece.kind, tour, cost))
    return columns


class _Timing(NamedTuple):
    """Begun at a time up to `begin_by`, a stretch ends `takes` later, or else at `ends`."""

    begin_by: float
    takes: float
    ends: float

    def end(self, begins: float) -> float:
        return max(self.ends, begins + self.takes)


class _Step(NamedTuple):
    tail: Junction
    head: Junction
    nodes: Tour  # both ends included; just one for a wait


class _Graph:
    def __init__(self, network: Network) -> None:
        self.network, tight = network, with_tight_windows(network)
        self.earliest, self.latest = tight.earliest.tolist(), tight.latest.tolist()
        self.times: defaultdict[tuple[int, int], set[float]] = defaultdict(set)
        self.stretches: dict[tuple[int, Tour], None] = {}
        self.timing = functools.cache(self._timing)

    def add(self, column: Column) -> tuple[int, list[Tour]]:
        network, kind, n = self.network, column.kind, self.network.requests
        path, cuts, aboard = network.path(kind, column.tour), [0], 0
        for at, stop in enumerate(column.tour, 1):
            aboard += 1 if stop < n else -1
            if aboard == (stop < n):
                cuts.append(at)
        stretches = [tuple(path[a : b + 1]) for a, b in pairwise([*cuts, len(path) - 1])]
        time = self.earliest[path[0]]
        for nodes in stretches:
            self.stretches[kind, nodes] = None
            self.times[kind, nodes[0]].add(time)
            time = self.timing(nodes).end(time)
        return kind, stretches

    def steps(self) -> list[_Step]:
        """A stretch leads to each junction from the latest one that it can."""
        times = {place: sorted(times) for place, times in self.times.items()}
        steps = [
            _Step((*place, rank), (*place, rank + 1), place[1:])
            for place in times
            for rank in range(len(times[place]) - 1)
        ]
        for kind, nodes in self.stretches:
            timing, heads = self.timing(nodes), times.get((kind, nodes[-1]), [float("inf")])
            latest = {
                bisect_left(heads, timing.end(time)): rank
                for rank, time in enumerate(times[kind, nodes[0]])
                if time <= timing.begin_by + TIME_TOLERANCE
            }
            steps += [
                _Step((kind, nodes[0], tail), (kind, nodes[-1], head), nodes)
                for head, tail in latest.items()
                if head < len(heads)
            ]
        return steps

    def follow(self, path: tuple[int, list[Tour]], steps: list[_Step]) -> Iterator[_Step]:
        """The steps of a route that was added."""
        kind, stretches = path
        wanted, rank = set(stretches), 0
        own = [step for step in steps if step.nodes in wanted and step.tail[0] == kind]
        for nodes in stretches:
            ahead = (step for step in own if step.nodes == nodes and step.tail[2] >= rank)
            if (step := min(ahead, default=None)) is None:
                return
            for wait in range(rank, step.tail[2]):
                yield _Step((kind, nodes[0], wait), (kind, nodes[0], wait + 1), nodes[:1])
            yield step
            rank = step.head[2]

    def _timing(self, nodes: Tour) -> _Timing:
        network = self.network
        legs = (network.service[list(nodes[:-1])] + network.time[nodes[:-1], nodes[1:]]).tolist()
        earliest, latest = (
            [times[node] for node in nodes] for times in (self.earliest, self.latest)
        )
        rides = [
            (on, off, network.service[r] + network.ride_limit[r])
            for r, on, off in network.rides(nodes)
        ]
        for _ in range(1 + len(rides)):
            before = earliest + latest
            for at, leg in enumerate(legs):
                earliest[at + 1] = max(earliest[at + 1], earliest[at] + leg)
            for at in reversed(range(len(legs))):
                latest[at] = min(latest[at], latest[at + 1] - legs[at])
            for on, off, span in rides:
                earliest[on] = max(earliest[on], earliest[off] - span)
                latest[off] = min(latest[off], latest[on] + span)
            if earliest + latest == before:
                break
        return _Timing(latest[0], sum(legs), earliest[-1])


def _merged(network: Network, steps: list[_Step]) -> Iterator[tuple[_Step, Piece]]:
    """One piece for each chain of steps that offers no choice, with its first step."""
    stops, leaving = 2 * network.requests, defaultdict(list)
    entering = Counter(step.head for step in steps)
    for step in steps:
        leaving[step.tail].append(step)

    def is_passed(junction: Junction) -> bool:
        return junction[1] < stops and entering[junction] == len(leaving[junction]) == 1

    for first in (step for step in steps if not is_passed(step.tail)):
        nodes, head = first.nodes, first.head
        while is_passed(head):
            nodes, head = nodes + leaving[head][0].nodes[1:], leaving[head][0].head
        cost = network.length_cost * network.length[nodes[:-1], nodes[1:]].sum() if nodes[1:] else 0
        cost += network.fixed_cost[head[0]] if nodes[0] >= stops else 0.0
        tour = tuple(node for node in nodes[1:] if node < stops)
        tail, head_or_end = (each if each[1] < stops else None for each in (first.tail, head))
        yield first, Piece(head[0], tour, float(cost), tail, head_or_end)
