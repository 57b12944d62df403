"""Preprocessing for the MILPs: tightened windows, and tests of whether an arc can be driven.

The tests are necessary conditions, so they never rule out a feasible route. They extend the arc
elimination of Cordeau (2006). With n requests, request r has the pickup node r and the drop-off
node n + r, and the nodes from 2n on are the starts and ends of the vehicles.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.network.reachability import reachability_of
from darpmip.problem.checker import LOAD_TOLERANCE

ROUNDING_ERROR = 5e-7  # in a time, on a Unix clock too; a solver overlooks this much


class ArcTimes(NamedTuple):
    """ArcTimes bound the start of service at both ends of an arc, given that it is driven."""

    latest_at_tail: float
    earliest_at_head: float


SpanLimit = tuple[int, int, float]
"""Two positions in a path, and the longest time from the start of service at one to the other."""


class Timing:
    """A Timing holds what is known about times before a model is built.

    Its tables are lists and not arrays, because they are read one item at a time.

    Attributes:
        leg: `leg[i][j]` is the service time at node i plus the direct travel time to node j.
        shortest: The same by the quickest way, which may pass other stops.
        earliest, latest: The tightened, finite window of each node.
        max_span: For each request, the longest time from the start of service at its pickup to the
            start of service at its drop-off.
        max_stops: For each request, the most stops that may lie between those two.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._n = n = network.requests
        legs, shortest, earliest, latest = reachability_of(network)
        self.leg: list[list[float]] = legs.tolist()
        self.shortest: list[list[float]] = shortest.tolist()
        self.earliest: list[float] = earliest.tolist()
        self.latest: list[float] = latest.tolist()
        self.max_span: list[float] = (network.service[:n] + network.ride_limit).tolist()
        self.max_stops: list[int] = network.max_stops.tolist()
        self._demand: list[list[float]] = network.demand.tolist()
        self._layouts: list[list[list[float]]] = network.layouts.tolist()
        self._max_duration: list[float] = network.max_duration.tolist()

    def limits_stops(self, request: int) -> bool:
        """Tell whether a request has a limit on the stops during its ride that can bind."""
        return self.max_stops[request] < 2 * self._n - 2

    def can_carry(self, vehicle: int, requests: Iterable[int]) -> bool:
        """Tell whether the riders of all these requests fit into one layout of the vehicle."""
        demands = [self._demand[request] for request in requests]
        loads = [sum(amounts) for amounts in zip(*demands, strict=True)]
        return any(
            all(load <= room + LOAD_TOLERANCE for load, room in zip(loads, layout, strict=False))
            for layout in self._layouts[vehicle]
        )

    def has_feasible_times(self, request: int) -> bool:
        """Tell whether a request's own windows and ride limit can be kept.

        Their constraints hold even if the request is unserved. So to allow more than rounding here
        would make the whole model infeasible.
        """
        pickup, dropoff = request, request + self._n
        overrun = max(
            self.earliest[pickup] - self.latest[pickup],
            self.earliest[dropoff] - self.latest[dropoff],
            self.shortest[pickup][dropoff] - self.max_span[request],
        )
        return overrun <= ROUNDING_ERROR

    def can_serve(self, vehicle: int, request: int) -> bool:
        """Tell whether the vehicle may serve the request, has room for it and can be in time."""
        if not (self.network.may_serve[vehicle, request] and self.can_carry(vehicle, [request])):
            return False
        path = self.network.path(vehicle, (request, request + self._n))
        return self.has_feasible_times(request) and self._time_bounds(vehicle, path) is not None

    def arc_times(
        self, vehicle: int, origin: int, destination: int, others: Sequence[int] = ()
    ) -> ArcTimes | None:
        """Return when a vehicle can drive an arc with the requests `others` aboard, or None.

        The times are the widest over all orders in which the riders involved can board before the
        arc and alight after it.
        """
        arrival = self.earliest[origin] + self.leg[origin][destination]
        if arrival > self.latest[destination] + TIME_TOLERANCE:
            return None
        n = self._n
        start, end = self.network.start(vehicle), self.network.end(vehicle)
        arc_stops = [node for node in (origin, destination) if node < 2 * n]
        pickups_before = [*others]
        pickups_before += [stop - n for stop in arc_stops if stop >= n and stop - n != origin]
        dropoffs_after = [
            stop + n for stop in (*others, *arc_stops) if stop < n and stop + n != destination
        ]
        if (origin == start and pickups_before) or (destination == end and dropoffs_after):
            return None

        origin_position = 0 if origin == start else len(pickups_before) + 1
        latest_at_tail, earliest_at_head = -math.inf, math.inf
        for boarding in permutations(pickups_before):
            for alighting in permutations(dropoffs_after):
                path = [start, *boarding, *arc_stops, *alighting, end]
                if bounds := self._time_bounds(vehicle, path, direct_from=origin_position):
                    earliest, latest = bounds
                    latest_at_tail = max(latest_at_tail, latest[origin_position])
                    earliest_at_head = min(earliest_at_head, earliest[origin_position + 1])
        return ArcTimes(latest_at_tail, earliest_at_head) if earliest_at_head < math.inf else None

    def _time_bounds(
        self, vehicle: int, path: list[int], direct_from: int | None = None
    ) -> tuple[list[float], list[float]] | None:
        """Return the earliest and the latest times of the nodes of a path, or None if it has none.

        A route may make other stops between those of the path, except on the leg that begins at
        the position `direct_from`.
        """
        legs = [self.shortest[i][j] for i, j in pairwise(path)]
        if direct_from is not None:
            legs[direct_from] = self.leg[path[direct_from]][path[direct_from + 1]]
        earliest = [self.earliest[node] for node in path]
        latest = [self.latest[node] for node in path]
        for position, leg in enumerate(legs):
            earliest[position + 1] = max(earliest[position + 1], earliest[position] + leg)
            if earliest[position + 1] > latest[position + 1] + TIME_TOLERANCE:
                return None
        for position in reversed(range(len(legs))):
            latest[position] = min(latest[position], latest[position + 1] - legs[position])

        limits: list[SpanLimit] = [(0, len(legs), self._max_duration[vehicle])]
        for first, node in enumerate(path):
            if node < self._n:
                last = path.index(node + self._n, first)
                if last - first - 1 > self.max_stops[node]:
                    return None
                limits.append((first, last, self.max_span[node]))
        if any(sum(legs[first:last]) > limit + TIME_TOLERANCE for first, last, limit in limits):
            return None
        _lower_latest_times(latest, legs, limits)
        _raise_earliest_times(earliest, legs, limits)
        if any(low > high + TIME_TOLERANCE for low, high in zip(earliest, latest, strict=True)):
            return None
        return earliest, latest


def _lower_latest_times(latest: list[float], legs: list[float], limits: list[SpanLimit]) -> None:
    """Make each span end within its limit of its latest beginning, and carry that backwards."""
    for first, last, limit in limits:
        time = latest[first] + limit
        for position in range(last, first, -1):
            if time >= latest[position]:
                break
            latest[position] = time
            time -= legs[position - 1]


def _raise_earliest_times(
    earliest: list[float], legs: list[float], limits: list[SpanLimit]
) -> None:
    """Make each span begin within its limit of its earliest end, and carry that forwards.

    The spans that end last come first, because they can delay the ends of the others.
    """
    for first, last, limit in sorted(limits, key=lambda span: -span[1]):
        time = earliest[last] - limit
        for position in range(first, last):
            if time <= earliest[position]:
                break
            earliest[position] = time
            time += legs[position]
