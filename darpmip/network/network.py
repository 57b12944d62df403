"""An instance as numbered nodes and arrays: the one form that searches and models share.

With n requests and m vehicles, request r has the pickup node r and the drop-off node n + r, and
vehicle k has the start node 2n + k and the end node 2n + m + k. A request that changes vehicles at
a hub has its two nodes in different tours; its stops at the hub are implied.

All problems minimise one cost:

    length_cost * length + lateness_cost * lateness + duration_cost * duration
        + the fixed costs of the vehicles that serve anyone
        + sum over served requests of
            ride_cost * (ride time - direct time) + wait_cost * waiting aboard - prize
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats, Matrix
from darpmip.problem.instance import Instance

Tour = tuple[int, ...]
"""The pickup and drop-off nodes of one route in order, without its start and end."""

Tours = tuple[Tour, ...]
"""One tour for each vehicle."""

TIME_TOLERANCE = 1e-7
"""Rounding error that a schedule may have; well inside what the checker forgives."""

UNLIMITED_STOPS = 10**6


class Column(NamedTuple):
    """A feasible route for any vehicle of one kind. Its cost leaves the prizes out."""

    kind: int
    tour: Tour
    cost: float


class Solution(NamedTuple):
    """Feasible tours. The smaller of two solutions is the better one."""

    shortfall: int  # the weight of the required requests that are unserved
    cost: float
    tours: Tours

    def beats(self, other: "Solution") -> bool:
        """Whether it is better by more than rounding error."""
        margin = 1e-9 * (1 + abs(other.cost))
        return (self.shortfall, self.cost + margin) < (other.shortfall, other.cost)


def is_proven(cost: float, bound: float, unit: float) -> bool:
    """Whether a bound shows a cost to be optimal. Beside `unit`, rounding error counts for none."""
    return cost < np.inf and cost - bound <= 1e-6 * abs(cost) + 1e-9 * min(unit, 1.0)


@dataclass(frozen=True, eq=False)
class Network:
    """Limits that an instance does not set are infinite."""

    instance: Instance
    # By pair of nodes. An unused vehicle that may stay at home travels nothing from start to end.
    time: Matrix
    length: Matrix
    # By node
    earliest: Floats
    latest: Floats
    service: Floats
    region: NDArray[np.int64]
    # By request
    demand: Floats
    direct_time: Floats
    ride_limit: Floats
    max_stops: NDArray[np.int64]
    prize: Floats
    ride_cost: Floats
    wait_cost: Floats
    transfers: NDArray[np.bool_]
    weight: NDArray[np.int64]  # its priority as a whole number
    booking: NDArray[np.int64]  # the first request of its booking
    # By vehicle. Vehicles of one kind are interchangeable; a kind is the number of its first one.
    layouts: Floats  # and by layout and unit
    may_serve: NDArray[np.bool_]  # and by request
    breaks: Floats  # and by break: when it opens, when it closes, and its duration
    max_duration: Floats
    arrive_by: Floats
    fixed_cost: Floats
    kind: NDArray[np.int64]
    # For the whole instance
    length_cost: float
    lateness_cost: float
    duration_cost: float
    min_served: int
    min_transfer: float
    metric: bool  # whether the triangle inequality is certain to hold
    stranded: frozenset[int]  # must drive, but cannot go straight to their ends in time

    @property
    def requests(self) -> int:
        return len(self.prize)

    @property
    def vehicles(self) -> int:
        return len(self.kind)

    @property
    def must_drive(self) -> bool:
        """Whether even an empty vehicle drives from its start to its end."""
        return self.instance.problem == "darpdp"

    @property
    def has_hub(self) -> bool:
        return self.instance.hub is not None

    @cached_property
    def capacity(self) -> Floats:
        """By vehicle and unit, in the layout that has most of it."""
        return self.layouts.max(axis=1)

    @cached_property
    def required(self) -> int:
        """The weight that a plan must serve. An optional request weighs one, and is not missed."""
        return self.min_served + int((self.weight - 1).sum())

    @property
    def prices_time(self) -> bool:
        """Whether rides, waiting aboard or a route's duration cost anything."""
        return bool(self.ride_cost.any() or self.wait_cost.any() or self.duration_cost)

    @property
    def has_bookings(self) -> bool:
        return bool((self.booking != np.arange(self.requests)).any())

    def without_bookings(self) -> "Network":
        """For judging a request or a route on its own."""
        return replace(self, booking=np.arange(self.requests)) if self.has_bookings else self

    def last_opening_time(self) -> float:
        """A time after which nothing need wait, plus the longest that all breaks can take."""
        opens, _, durations = self.breaks.transpose(2, 0, 1)
        rested = (opens + durations).max(initial=0.0)
        resting = durations.sum(axis=1).max(initial=0.0)
        return float(max(self.earliest.max(initial=0.0), rested) + resting)

    @cached_property
    def cost_unit(self) -> float:
        """The size of a typical term of the cost, whatever outliers there are."""
        pickups = np.arange(self.requests)
        dropoffs, others = pickups + self.requests, np.roll(pickups, 1)
        lengths = self.length[np.r_[pickups, dropoffs], np.r_[dropoffs, others]]
        timed = (self.ride_cost + self.duration_cost) * self.direct_time
        for terms in (self.length_cost * lengths, self.prize, timed):
            if (terms > 0).any():
                return float(np.quantile(terms[terms > 0], 0.25, method="lower"))
        return 1.0

    @cached_property
    def fleet(self) -> dict[int, list[int]]:
        """The vehicles of each kind."""
        kinds: dict[int, list[int]] = {}
        for vehicle, kind in enumerate(self.kind.tolist()):
            kinds.setdefault(kind, []).append(vehicle)
        return kinds

    @cached_property
    def request_numbers(self) -> dict[str, int]:
        return {request.id: r for r, request in enumerate(self.instance.requests)}

    @cached_property
    def vehicle_numbers(self) -> dict[str, int]:
        return {vehicle.id: k for k, vehicle in enumerate(self.instance.vehicles)}

    def start(self, vehicle: int) -> int:
        return 2 * self.requests + vehicle

    def end(self, vehicle: int) -> int:
        return 2 * self.requests + self.vehicles + vehicle

    def path(self, vehicle: int, tour: Iterable[int]) -> list[int]:
        """All the nodes of a route, its start and end included."""
        return [self.start(vehicle), *tour, self.end(vehicle)]

    def complete_requests(self, stops: Sequence[int]) -> Tour:
        """Each stop once, and only of the requests that are picked up and then dropped off."""
        n, at = self.requests, {stop: index for index, stop in enumerate(dict.fromkeys(stops))}
        return tuple(s for s in at if at.get(s % n, len(at)) < at.get(s % n + n, -1))

    def rides(self, path: Sequence[int]) -> list[tuple[int, int, int]]:
        """Each request that a path serves alone, with the positions of its two stops."""
        n = self.requests
        position = {node: at for at, node in enumerate(path)}
        return [
            (node, at, position[node + n])
            for at, node in enumerate(path)
            if node < n and node + n in position
        ]

    def vehicles_for(self, kinds: Iterable[int]) -> list[int]:
        """A vehicle of its own for each of some routes, given their kinds."""
        free = {kind: iter(vehicles) for kind, vehicles in self.fleet.items()}
        return [next(free[kind]) for kind in kinds]

    def tours_with(self, columns: Sequence[Column]) -> Tours:
        """The plan in which vehicles drive these columns."""
        driven = dict(zip(self.vehicles_for(c.kind for c in columns), columns, strict=True))
        return tuple(driven[k].tour if k in driven else () for k in range(self.vehicles))

    def idle_cost(self, vehicle: int) -> float:
        """What a vehicle costs when it serves nobody."""
        start, end = self.start(vehicle), self.end(vehicle)
        lateness = max(0.0, self.earliest[start] + self.time[start, end] - self.arrive_by[vehicle])
        return float(self.length_cost * self.length[start, end] + self.lateness_cost * lateness)

    def fixed_cost_of(self, tours: Sequence[Tour]) -> float:
        return float(self.fixed_cost[[k for k, tour in enumerate(tours) if tour]].sum())

    def missing(self, tours: Tours) -> int:
        """How many more requests the tours would have to serve."""
        return max(0, self.min_served - sum(map(len, tours)) // 2)

    def shortfall(self, tours: Tours) -> int:
        """The same, with each request counted by its weight."""
        if self.required == self.min_served:
            return self.missing(tours)
        n = self.requests
        served = self.weight_of(stop for tour in tours for stop in tour if stop < n)
        return max(0, self.required - served)

    def weight_of(self, requests: Iterable[int]) -> int:
        return int(self.weight[np.fromiter(requests, np.int64)].sum())

    def stranded_in(self, tours: Tours) -> bool:
        """Whether a vehicle is left with its make-believe empty route."""
        return any(not tours[vehicle] for vehicle in self.stranded)

    def objective(self, cost: float) -> float:
        """A cost in the terms of the problem: the SARP counts profit."""
        return 0.0 - cost if self.instance.problem == "sarp" else cost
