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

from darpmip.problem import rule_tables
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request
from darpmip.problem.matrices import Floats, Matrix, as_table, make_free, travel_matrices
from darpmip.problem.rules import DarpdpRules, DarpRules, DarptRules, SarpRules
from darpmip.problem.triangles import is_metric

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

    def last_wait(self) -> float:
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

    def start(self, vehicle: int) -> int:
        return 2 * self.requests + vehicle

    def end(self, vehicle: int) -> int:
        return 2 * self.requests + self.vehicles + vehicle

    def path(self, vehicle: int, tour: Iterable[int]) -> list[int]:
        """All the nodes of a route, its start and end included."""
        return [self.start(vehicle), *tour, self.end(vehicle)]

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


def build_network(instance: Instance) -> Network:
    """Number the nodes of an instance and turn its rules into costs."""
    network = open_network(instance)
    network = network if instance.travel.metric else _with_no_ways_closed(network)
    return _with_stranded(network) if network.must_drive else network


def open_network(instance: Instance) -> Network:
    """With NaN where there is no way, and so unfit for a search; but no window is cut short."""
    requests, vehicles, rules = instance.requests, instance.vehicles, instance.rules
    stops = [
        *(request.pickup for request in requests),
        *(request.dropoff for request in requests),
        *(instance.site(vehicle, "start") for vehicle in vehicles),
        *(instance.site(vehicle, "end") for vehicle in vehicles),
    ]
    places = [stop.at for stop in stops]
    setup = np.array([stop.setup for stop in stops])
    open_ends = np.zeros(len(stops), np.bool_)
    open_ends[len(stops) - len(vehicles) :] = [not vehicle.returns for vehicle in vehicles]
    time, length, unit_distance = travel_matrices(instance.travel, places, setup, open_ends)
    weights = rules if isinstance(rules, DarpRules) else DarpRules()
    distance_cost, lateness_cost = weights.distance_weight, 0.0
    if isinstance(rules, DarpdpRules):
        distance_cost, lateness_cost = rules.distance_weight, rules.lateness_weight
    else:
        starts = 2 * len(requests) + np.arange(len(vehicles))
        for matrix in (time, length):
            make_free(matrix, starts, starts + len(vehicles))
    if isinstance(rules, SarpRules):
        distance_cost = rules.distance_cost

    (demand, layouts), may_serve = (
        rule_tables.load_tables(instance),
        rule_tables.eligibility(instance),
    )
    terms = np.array([_terms(instance, request) for request in requests]).reshape(-1, 3)
    kinds: dict[tuple[str, bytes], int] = {}
    regions: dict[str | None, int] = {}
    names = [stop.region for stop in stops[: 2 * len(requests)]] + [v.region for v in vehicles] * 2
    specifications = [
        (vehicle.model_dump_json(exclude={"id", "info", "skills"}), np.packbits(allowed).tobytes())
        for vehicle, allowed in zip(vehicles, may_serve, strict=True)
    ]
    return Network(
        instance=instance,
        time=time,
        length=length,
        earliest=np.array([stop.window[0] if stop.window else 0.0 for stop in stops]),
        latest=_limits(stop.window[1] if stop.window else None for stop in stops),
        service=np.array([stop.service for stop in stops]),
        region=np.array([regions.setdefault(name, len(regions)) for name in names], np.int64),
        transfers=np.array([request.transfers for request in requests], np.bool_),
        demand=demand,
        weight=rule_tables.whole_weights(instance),
        booking=rule_tables.booking_labels(instance),
        direct_time=np.array([instance.direct(request)[1] for request in requests]),
        ride_limit=_limits(instance.ride_limit(request) for request in requests),
        prize=terms[:, 0].copy(),
        ride_cost=terms[:, 1] + weights.excess_ride_weight,
        wait_cost=np.array([weights.waiting_weight * sum(r.load.values()) for r in requests]),
        duration_cost=weights.duration_weight,
        max_stops=terms[:, 2].astype(np.int64),
        layouts=layouts,
        may_serve=may_serve,
        breaks=rule_tables.break_table(instance),
        max_duration=_limits(vehicle.max_duration for vehicle in vehicles),
        arrive_by=_limits(vehicle.arrive_by for vehicle in vehicles),
        fixed_cost=np.array([vehicle.fixed_cost or 0.0 for vehicle in vehicles]),
        kind=np.array([kinds.setdefault(s, k) for k, s in enumerate(specifications)], np.int64),
        length_cost=distance_cost * unit_distance,
        lateness_cost=lateness_cost,
        min_served=instance.min_served,
        min_transfer=rules.min_transfer if isinstance(rules, DarptRules) else 0.0,
        metric=is_metric(instance.travel, places)
        and rule_tables.setups_are_even(stops[: 2 * len(requests)]),
        stranded=frozenset(),
    )


def _with_no_ways_closed(network: Network) -> Network:
    """Keep the arrays finite: a missing way takes longer than any plan, and all windows close."""
    time, length = as_table(network.time), as_table(network.length)
    missing = np.isnan(time) | np.isnan(length)
    if not missing.any():
        return network
    longest = np.where(missing, 0.0, time).max(axis=1) + network.service
    horizon = network.last_wait() + longest.sum() + network.vehicles * network.min_transfer
    time = np.where(missing, 2 * horizon + 1, time)
    pickups = np.arange(network.requests)
    # Without a direct way, a trip has no excess ride time, and no fare can be set for it.
    indirect = np.isinf(network.direct_time)
    unpriced = indirect & (network.instance.problem == "sarp")
    return replace(
        network,
        time=time,
        length=np.where(missing, np.nan_to_num(length).max(), length),
        latest=np.minimum(network.latest, horizon),
        direct_time=np.where(
            indirect, time[pickups, pickups + network.requests], network.direct_time
        ),
        ride_limit=np.where(unpriced, -1.0, network.ride_limit),
        ride_cost=np.where(indirect, 0.0, network.ride_cost),
        prize=np.where(unpriced, 0.0, network.prize),
    )


def _with_stranded(network: Network) -> Network:
    """Give a vehicle that cannot drive empty a make-believe empty route, so that all have one.

    Without the triangle inequality it might still get to its end by way of some stops, and a
    prohibitive length sends the search looking for those.
    """
    starts = network.start(0) + np.arange(network.vehicles)
    ends = starts + network.vehicles
    allowed = np.minimum(network.latest[ends] - network.earliest[starts], network.max_duration)
    stranded = np.flatnonzero(network.time[starts, ends] > allowed + TIME_TOLERANCE)
    if not len(stranded):
        return network
    arcs, length = (starts[stranded], ends[stranded]), network.length
    if not network.metric:
        length = as_table(length).copy()
        length[arcs] = len(length) * (1 + length.max())
    make_free(network.time, *arcs)
    return replace(network, length=length, stranded=frozenset(stranded.tolist()))


def _terms(instance: Instance, request: Request) -> tuple[float, float, int]:
    """A request's prize, its cost per unit of ride time and the stops it allows on the way."""
    rules = instance.rules
    if not isinstance(rules, SarpRules):
        return 0.0, 0.0, UNLIMITED_STOPS
    distance, time = instance.direct(request)
    if request.kind == "parcel":
        return rules.parcel_fare + rules.parcel_rate * distance, 0.0, UNLIMITED_STOPS
    return (
        rules.passenger_fare + rules.passenger_rate * distance,
        rules.detour_discount / time if time > 0 else 0.0,
        min(rules.max_stops_between, UNLIMITED_STOPS),
    )


def _limits(values: Iterable[float | None]) -> Floats:
    """Upper limits. Those too large to bind become infinite, which solvers handle better."""
    return np.array([np.inf if value is None or value >= NO_LIMIT else value for value in values])
