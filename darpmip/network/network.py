"""A Network is an instance as numbered nodes and arrays, which all searches and models share.

With n requests and m vehicles, request r has the pickup node r and the drop-off node n + r, and
vehicle k has the start node 2n + k and the end node 2n + m + k. A request that changes vehicles at
a hub has its two nodes in different tours; its stops at the hub are implied. There a start is
the departure after riders have boarded, and an end is the return before riders alight.

All problems minimise one cost, in which each vehicle has its own prices for length and duration:

    length_cost * length + lateness_cost * lateness + duration_cost * duration
        + the fixed costs of the vehicles that serve anyone, and what the route rules charge them
        + sum over served requests of
            ride_cost * (ride time - direct time) + wait_cost * waiting aboard - prize
        + base_cost

A request that may be outsourced has the weight 0, so no plan has to serve it. Its price is part of
`base_cost`, and is also its prize, which a plan earns back by serving it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.links import NO_LINKS, Links
from darpmip.network.matrices import Floats, Matrix
from darpmip.network.periods import Traffic, ends_of_drives
from darpmip.network.route_rules.rule_set import RuleSet
from darpmip.problem.instance import Instance

Tour = tuple[int, ...]
"""The pickup and drop-off nodes of one route in order, without its start and end."""

Tours = tuple[Tour, ...]
"""One tour for each vehicle."""

TIME_TOLERANCE = 9.3e-6
"""By how much a search lets a route miss a limit. It is just below the checker's tolerance."""

UNLIMITED_STOPS = 10**6
"""The value of `Network.max_stops` for a request that allows any number of stops on its way."""

OPTIMALITY_GAP = 1e-6
"""The relative gap within which a cost counts as proven optimal."""


class Column(NamedTuple):
    """A Column is a feasible tour for any vehicle of the type `kind`. Its cost omits the prizes."""

    kind: int
    tour: Tour
    cost: float


class Solution(NamedTuple):
    """A Solution holds a feasible tour for each vehicle. The smaller of two is the better.

    `shortfall` is the weight of the required requests that are unserved, and it counts before
    `cost`.
    """

    shortfall: int
    cost: float
    tours: Tours

    def beats(self, other: "Solution") -> bool:
        """Tell whether this solution is better than `other` by more than rounding error."""
        margin = 1e-9 * (1 + abs(other.cost))
        return (self.shortfall, self.cost + margin) < (other.shortfall, other.cost)


def is_proven(cost: float, bound: float, unit: float) -> bool:
    """Tell whether a lower bound proves a cost to be optimal.

    `unit` is the network's `cost_unit`. It scales the absolute tolerance, for a cost near zero.
    """
    return cost < np.inf and cost - bound <= OPTIMALITY_GAP * abs(cost) + 1e-9 * min(unit, 1.0)


@dataclass(frozen=True, eq=False)
class Network:
    """A Network holds the arrays of one instance. A limit that the instance omits is infinite."""

    instance: Instance

    # These are indexed by two nodes. From a vehicle's start straight to its end both are zero,
    # unless the vehicle must drive even when it is empty.
    time: Matrix  # the travel time at top speed, including the time to park
    length: Matrix  # proportional to the distance

    # These are indexed by node.
    earliest: Floats  # the window for the start of service
    latest: Floats
    service: Floats
    region: NDArray[np.int64]  # the same for all nodes unless there is a hub

    # These are indexed by request.
    demand: Floats  # [request, unit]: the load
    direct_time: Floats  # from the pickup straight to the drop-off, at normal speed
    ride_limit: Floats  # the longest ride time
    max_stops: NDArray[np.int64]  # the most stops between the pickup and the drop-off
    prize: Floats  # the income for serving the request
    ride_cost: Floats  # the cost of a unit of ride time beyond the direct time
    wait_cost: Floats  # the cost of a unit of time that the vehicle waits with the rider aboard
    transfers: NDArray[np.bool_]  # whether the rider changes vehicles at the hub
    hub_load: Floats  # the room that the rider takes at the hub; 0 without a transfer
    weight: NDArray[np.int64]  # the priority as a whole number, or 0 if it may be outsourced
    booking: NDArray[np.int64]  # the first weighted request of its booking, or the request itself

    # These are indexed by vehicle.
    layouts: Floats  # [vehicle, layout, unit]: the room; a load must fit one layout
    may_serve: NDArray[np.bool_]  # [vehicle, request]
    breaks: Floats  # [vehicle, break, 3]: the earliest start, the latest start and the duration
    break_within: Floats  # [vehicle, break, 2]: the longest time before the break, and after it
    max_duration: Floats
    arrive_by: Floats  # the time after which the vehicle is late at its end
    fixed_cost: Floats
    length_cost: Floats  # the cost of a unit of length
    duration_cost: Floats  # the cost of a unit of time between the route's start and its end
    kind: NDArray[np.int64]  # the vehicle type: the first vehicle that is interchangeable with it

    # These hold for the whole instance.
    lateness_cost: float
    base_cost: float  # the cost of outsourcing every request that allows it
    min_served: int  # how many requests of positive weight a complete plan serves at least
    min_transfer: float  # the least time that a rider spends at the hub, with both services there
    hub_service: float  # the time for riders to board at the hub, and that for them to alight
    hub_capacity: float  # the most `hub_load` that may be there at once
    metric: bool  # whether the triangle inequality is certain to hold
    route_rules: RuleSet | None  # None if the instance has no route rules
    stranded: frozenset[int]  # the vehicles that must drive but cannot reach their ends directly
    links: Links = NO_LINKS
    traffic: Traffic | None = None  # None if arcs take the same time all day
    missing_time: float = np.inf  # the time that stands in where a matrix has no way
    leeway: float = 0.0  # what `tolerance.with_leeway` has added to every upper limit

    @property
    def requests(self) -> int:
        """Return the number of requests."""
        return len(self.prize)

    @property
    def vehicles(self) -> int:
        """Return the number of vehicles."""
        return len(self.kind)

    @property
    def must_drive(self) -> bool:
        """Tell whether even an empty vehicle drives from its start to its end."""
        return self.instance.problem == "darpdp"

    @property
    def has_hub(self) -> bool:
        return self.instance.hub is not None

    @cached_property
    def hub_can_overflow(self) -> bool:
        """Tell whether all riders with a transfer together exceed the hub's capacity."""
        return bool(self.hub_load.sum() > self.hub_capacity)

    def hub_service_of(self, tour: Tour) -> tuple[float, float]:
        """Return the times that a tour spends at the hub before its start and after its end."""
        if not self.hub_service:
            return 0.0, 0.0
        n = self.requests
        stops = [stop for stop in tour if self.transfers[stop % n]]
        has_boarding, has_alighting = any(s >= n for s in stops), any(s < n for s in stops)
        return self.hub_service * has_boarding, self.hub_service * has_alighting

    @cached_property
    def capacity(self) -> Floats:
        """Return, by vehicle and unit, the most room that any layout has."""
        return self.layouts.max(axis=1)

    @cached_property
    def required(self) -> int:
        """Return the total weight of requests that a complete plan must serve.

        Priorities exist only in the DARP, where all weight is required. Elsewhere every weight is
        1, and this is `min_served`.
        """
        return self.min_served + int((self.weight - 1).clip(0).sum())

    @cached_property
    def may_outsource(self) -> NDArray[np.bool_]:
        """Return, by request, whether it may be given to a taxi firm."""
        return self.weight == 0

    @cached_property
    def is_mandatory(self) -> NDArray[np.bool_]:
        """Return, by request, whether every complete plan serves it."""
        weighted = ~self.may_outsource
        return weighted & (self.min_served == weighted.sum())

    @property
    def prices_time(self) -> bool:
        """Tell whether ride time, waiting aboard or a route's duration has a cost."""
        return bool(self.ride_cost.any() or self.wait_cost.any() or self.duration_cost.any())

    @property
    def min_length_cost(self) -> float:
        """Return the least that any vehicle pays for a unit of length."""
        return float(self.length_cost.min()) if self.vehicles else 0.0

    @property
    def survives_removal(self) -> bool:
        """Tell whether both the arcs and the route rules let a route leave any request out."""
        return self.metric and (self.route_rules is None or self.route_rules.survives_removal)

    def rule_cost(self, vehicle: int, tour: Tour) -> float:
        """Return what the route rules charge for a tour, or infinity if one of them forbids it."""
        return self.route_rules.cost(vehicle, self.path(vehicle, tour)) if self.route_rules else 0.0

    @property
    def has_bookings(self) -> bool:
        return bool((self.booking != np.arange(self.requests)).any())

    def without_bookings(self) -> "Network":
        """Return the network in which each request can be served without any other."""
        return replace(self, booking=np.arange(self.requests)) if self.has_bookings else self

    def without_links(self) -> "Network":
        """Return the network in which no route depends on another."""
        return replace(self, links=NO_LINKS) if self.links else self

    def last_opening_time(self) -> float:
        """Return the time by which every window has opened, plus what breaks and stays can take."""
        opens, _, durations = self.breaks.transpose(2, 0, 1)
        last_break_end = (opens + durations).max(initial=0.0)
        total_break_time = durations.sum(axis=1).max(initial=0.0)
        if self.links.stays:  # One route may then wait for the breaks of all others.
            total_break_time = durations.sum() + self.links.total_gap
        return float(max(self.earliest.max(initial=0.0), last_break_end) + total_break_time)

    @cached_property
    def cost_unit(self) -> float:
        """Return the size of a typical term of the cost, by which tolerances are scaled.

        It is the lower quartile, which outliers do not move, of the costs of a sample of arcs.
        If those are all zero, the prizes are used, or else the costs of time.
        """
        pickups = np.arange(self.requests)
        dropoffs = pickups + self.requests
        other_pickups = np.roll(pickups, 1)
        lengths = self.length[np.r_[pickups, dropoffs], np.r_[dropoffs, other_pickups]]
        time_costs = (self.ride_cost + _median(self.duration_cost)) * self.direct_time
        for terms in (_median(self.length_cost) * lengths, self.prize, time_costs):
            if (terms > 0).any():
                return float(np.quantile(terms[terms > 0], 0.25, method="lower"))
        return 1.0

    @cached_property
    def fleet(self) -> dict[int, list[int]]:
        """Return the vehicles of each vehicle type."""
        kinds: dict[int, list[int]] = {}
        for vehicle, kind in enumerate(self.kind.tolist()):
            kinds.setdefault(kind, []).append(vehicle)
        return kinds

    @cached_property
    def request_numbers(self) -> dict[str, int]:
        """Return the number of each request, by its id."""
        return {request.id: r for r, request in enumerate(self.instance.requests)}

    @cached_property
    def vehicle_numbers(self) -> dict[str, int]:
        """Return the number of each vehicle, by its id."""
        return {vehicle.id: k for k, vehicle in enumerate(self.instance.vehicles)}

    def start(self, vehicle: int) -> int:
        """Return the node at which a vehicle starts."""
        return 2 * self.requests + vehicle

    def end(self, vehicle: int) -> int:
        """Return the node at which a vehicle ends."""
        return 2 * self.requests + self.vehicles + vehicle

    def path(self, vehicle: int, tour: Iterable[int]) -> list[int]:
        """Return all the nodes of a route, including its start and its end."""
        return [self.start(vehicle), *tour, self.end(vehicle)]

    def arrival(self, tail: int, head: int, departure: float) -> float:
        """Return when a vehicle that leaves one node at `departure` can serve another."""
        time = float(self.time[tail, head])
        if self.traffic is None:
            return departure + time
        setup = self.traffic.setup_between([tail], [head])
        arrives = ends_of_drives(self.traffic.periods, np.array([departure]), time - setup) + setup
        return float(arrives[0])

    def complete_requests(self, stops: Sequence[int]) -> Tour:
        """Return the stops, each once, of the requests that are picked up and then dropped off."""
        n = self.requests
        position = {stop: index for index, stop in enumerate(dict.fromkeys(stops))}

        def is_complete(request: int) -> bool:
            return request in position and position[request] < position.get(request + n, -1)

        return tuple(stop for stop in position if is_complete(stop % n))

    def rides(self, path: Sequence[int]) -> list[tuple[int, int, int]]:
        """Return each request with both stops in a path, and the positions of those two stops."""
        n = self.requests
        position = {node: index for index, node in enumerate(path)}
        return [
            (node, index, position[node + n])
            for index, node in enumerate(path)
            if node < n and node + n in position
        ]

    def vehicles_for(self, kinds: Iterable[int]) -> list[int]:
        """Return a different vehicle for each of the given vehicle types, in their order."""
        free = {kind: iter(vehicles) for kind, vehicles in self.fleet.items()}
        return [next(free[kind]) for kind in kinds]

    def tours_with(self, columns: Sequence[Column]) -> Tours:
        """Give each column to a vehicle of its type, and return the tours of all vehicles."""
        tours: list[Tour] = [()] * self.vehicles
        vehicles = self.vehicles_for(column.kind for column in columns)
        for vehicle, column in zip(vehicles, columns, strict=True):
            tours[vehicle] = column.tour
        return tuple(tours)

    def idle_cost(self, vehicle: int) -> float:
        """Return what a vehicle costs when it serves nobody."""
        start, end = self.start(vehicle), self.end(vehicle)
        lateness = max(0.0, self.earliest[start] + self.time[start, end] - self.arrive_by[vehicle])
        driving = self.length_cost[vehicle] * self.length[start, end]
        return float(driving + self.lateness_cost * lateness)

    def fixed_cost_of(self, tours: Sequence[Tour]) -> float:
        """Return the sum of the fixed costs of the vehicles whose tours are not empty."""
        return float(self.fixed_cost[[k for k, tour in enumerate(tours) if tour]].sum())

    def missing(self, tours: Tours) -> int:
        """Return how many more requests the tours would have to serve to be complete."""
        served = sum(map(len, tours)) // 2
        if self.may_outsource.any():
            pickups = [stop for tour in tours for stop in tour if stop < self.requests]
            served -= int(self.may_outsource[pickups].sum())
        return max(0, self.min_served - served)

    def shortfall(self, tours: Tours) -> int:
        """Return how much more weight of requests the tours would have to serve to be complete."""
        if self.required == self.min_served:
            return self.missing(tours)
        n = self.requests
        served = self.weight_of(stop for tour in tours for stop in tour if stop < n)
        return max(0, self.required - served)

    def weight_of(self, requests: Iterable[int]) -> int:
        return int(self.weight[np.fromiter(requests, np.int64)].sum())

    def stranded_in(self, tours: Tours) -> bool:
        """Tell whether a stranded vehicle has an empty tour, which it cannot really drive."""
        return any(not tours[vehicle] for vehicle in self.stranded)

    def objective(self, cost: float) -> float:
        """Return the objective that a user sees for a cost. In the SARP it is the profit."""
        return 0.0 - cost if self.instance.problem == "sarp" else cost


def _median(prices: Floats) -> float:
    return float(np.median(prices)) if len(prices) else 0.0
