"""What is known about times before any model is built. All of it holds in any feasible plan."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations

from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.network.reachability import reachability_of
from darpmip.problem.checker import LOAD_TOLERANCE


class Timing:
    """Finite, tightened windows, and tests of whether some stops can be part of one route."""

    def __init__(self, network: Network) -> None:
        self.network, self.n = network, network.requests
        legs, gaps, earliest, latest = reachability_of(network)

        # Lists, because they are read one item at a time.
        self.leg: list[list[float]] = legs.tolist()  # from start of service to start of service
        self.gap: list[list[float]] = gaps.tolist()  # the same, by any way
        self.earliest: list[float] = earliest.tolist()
        self.latest: list[float] = latest.tolist()
        self.max_span: list[float] = (network.service[: self.n] + network.ride_limit).tolist()
        self.max_stops: list[int] = network.max_stops.tolist()
        self._demand: list[list[float]] = network.demand.tolist()
        self._layouts: list[list[list[float]]] = network.layouts.tolist()
        self._max_duration: list[float] = network.max_duration.tolist()

    def has_room(self, vehicle: int, riders: Iterable[int]) -> bool:
        loads = [*map(sum, zip(*(self._demand[rider] for rider in riders), strict=True))]
        return any(
            all(load <= room + LOAD_TOLERANCE for load, room in zip(loads, layout, strict=False))
            for layout in self._layouts[vehicle]
        )

    def is_consistent(self, request: int) -> bool:
        """Whether the request's own windows and limit leave it any times."""
        stops = (request, request + self.n)
        overruns = [self.earliest[stop] - self.latest[stop] for stop in stops]
        overruns.append(self.gap[request][request + self.n] - self.max_span[request])
        return max(overruns) <= TIME_TOLERANCE

    def can_serve(self, vehicle: int, request: int) -> bool:
        path = self.network.path(vehicle, (request, request + self.n))
        fits = self.network.may_serve[vehicle, request] and self.has_room(vehicle, [request])
        return bool(fits) and self._span(vehicle, path, ()) is not None

    def passage(
        self, vehicle: int, origin: int, destination: int, others: Sequence[int] = ()
    ) -> tuple[float, float] | None:
        """When an arc can be driven with `others` aboard, if at all.

        Returns the latest service at the origin and the earliest at the destination, over all
        the orders in which the riders involved can have boarded and can alight.
        """
        n, start, end = self.n, self.network.start(vehicle), self.network.end(vehicle)
        if self.earliest[origin] + self.leg[origin][destination] > (
            self.latest[destination] + TIME_TOLERANCE
        ):
            return None
        ends = [node for node in (origin, destination) if node < 2 * n]
        before = [*others, *(node - n for node in ends if node >= n and node - n != origin)]
        after = [rider + n for rider in (*others, *ends) if rider < n and rider + n != destination]
        if (origin == start and before) or (destination == end and after):
            return None
        leaves, arrives, at = -math.inf, math.inf, len(before) + (origin != start)
        for boarding in permutations(before):
            for alighting in permutations(after):
                path = [start, *boarding, *ends, *alighting, end]
                if span := self._span(vehicle, path, (at,)):
                    leaves, arrives = max(leaves, span[1][at]), min(arrives, span[0][at + 1])
        return (leaves, arrives) if arrives < math.inf else None

    def _span(
        self, vehicle: int, path: list[int], direct: Iterable[int]
    ) -> tuple[list[float], list[float]] | None:
        """The earliest and latest times of stops in this order; None if there are none.

        Other stops may lie between them, except after the positions in `direct`.
        """
        legs = [self.gap[a][b] for a, b in pairwise(path)]
        for at in direct:
            legs[at] = self.leg[path[at]][path[at + 1]]
        earliest, latest = [self.earliest[a] for a in path], [self.latest[a] for a in path]
        for at, leg in enumerate(legs):
            earliest[at + 1] = max(earliest[at + 1], earliest[at] + leg)
            if earliest[at + 1] > latest[at + 1] + TIME_TOLERANCE:
                return None
        for at in reversed(range(len(legs))):
            latest[at] = min(latest[at], latest[at + 1] - legs[at])

        limits = [(0, len(legs), self._max_duration[vehicle])]
        for first, node in enumerate(path):
            if node < self.n:
                last = path.index(node + self.n, first)
                if last - first - 1 > self.max_stops[node]:
                    return None
                limits.append((first, last, self.max_span[node]))
        for first, last, limit in limits:
            if sum(legs[first:last]) > limit + TIME_TOLERANCE:
                return None
            time = latest[first] + limit
            while last > first and time < latest[last]:
                latest[last], time, last = time, time - legs[last - 1], last - 1
        for first, last, limit in sorted(limits, key=lambda limit: -limit[1]):
            time = earliest[last] - limit
            while first < last and time > earliest[first]:
                earliest[first], time, first = time, time + legs[first], first + 1
        if any(a > b + TIME_TOLERANCE for a, b in zip(earliest, latest, strict=True)):
            return None
        return earliest, latest
