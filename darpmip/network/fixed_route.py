"""This module describes routes whose order of stops is fixed, so that only the times are open.

It also describes the transfers at a hub and the stays between requests, which tie the schedules of
several routes together. A *stay* is the least time between the drop-off of one request, the
*leader*, and the pickup of another, the *follower*.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.links import Stay
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.periods import Periods, ends_of_drives, shifted
from darpmip.problem.checker import TOLERANCE

MAX_UNSHIFTED_TIME = 2**19  # From here on, floats lie more than 1e-10 apart.


class Span(NamedTuple):
    """A Span limits the time between the starts of service at two positions of a route."""

    first: int
    last: int
    limit: float


class RouteTraffic(NamedTuple):
    """RouteTraffic holds the extra data of a route whose travel times depend on the time of day.

    Attributes:
        periods: The speed profile.
        setup: By stop, the part of the route's `travel` that is not driving, and so stays the same.
        wait_cost: By ride, the part of the route's `ride_cost` that is due only for waiting.
    """

    periods: Periods
    setup: Floats
    wait_cost: Floats


class FixedRoute(NamedTuple):
    """A FixedRoute holds all that is needed to choose the schedule of one route.

    A schedule is an array with the start of service at each stop, including the start, the end and
    the breaks. The first four arrays are by stop, and the next five by ride, in the order of the
    pickups.

    Attributes:
        earliest: The opening of the stop's window.
        latest: The closing of the stop's window.
        service: The service time at the stop.
        travel: The travel time to the next stop, at top speed; 0 at the end.
        pickup: The position of the ride's pickup in the route.
        dropoff: The position of the ride's drop-off.
        ride_limit: The longest ride time.
        ride_cost: The cost of a unit of ride time.
        is_passenger: Whether the ride is a passenger's and not a parcel's.
        max_duration: The longest time from the start to the end.
        arrive_by: The time after which the vehicle is late at its end.
        lateness_cost: The cost of a unit of lateness.
        duration_cost: The cost of a unit of time between the start and the end.
        break_within: For each of the vehicle's breaks, the longest time before it and after it.
        break_spans: The limits that follow from `break_within`, for the breaks that are stops.
        traffic: What slows the route down, or None if the instance has no speed profile.
        easing: By how much `eased` has raised the upper limits.
    """

    # By stop
    earliest: Floats
    latest: Floats
    service: Floats
    travel: Floats
    # By ride
    pickup: NDArray[np.int64]
    dropoff: NDArray[np.int64]
    ride_limit: Floats
    ride_cost: Floats
    is_passenger: NDArray[np.bool_]
    # For the vehicle
    max_duration: float
    arrive_by: float
    lateness_cost: float
    duration_cost: float
    break_within: Floats = np.zeros((0, 2))
    break_spans: tuple[Span, ...] = ()
    traffic: RouteTraffic | None = None
    easing: float = 0.0

    def elapsed(self) -> Floats:
        """Return the time of service and of travel at top speed before each stop."""
        return np.append(0.0, (self.service + self.travel)[:-1].cumsum())

    def time_origin(self) -> int:
        """Return a nearby time to count from, so that Unix times keep their precision, or 0."""
        last_opening = self.earliest.max()
        return math.floor(last_opening) if last_opening >= MAX_UNSHIFTED_TIME else 0

    def counted_from(self, origin: float) -> "FixedRoute":
        """Return the route on a clock that shows 0 at the time `origin`."""
        if not origin:
            return self
        traffic = self.traffic
        return self._replace(
            traffic=traffic and traffic._replace(periods=shifted(traffic.periods, -origin)),
            earliest=self.earliest - origin,
            latest=self.latest - origin,
            arrive_by=self.arrive_by - origin,
        )

    def arrivals(self, times: Floats) -> Floats:
        """Return when each stop after the start is reached, if the one before is left at once."""
        if self.traffic is None:
            return (times + self.service + self.travel)[:-1]
        periods, setup, _ = self.traffic
        driving = (self.travel - setup).clip(0)
        return (ends_of_drives(periods, times + self.service, driving) + setup)[:-1]

    def spans(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the first and the last positions of the rides, the route and the break spans."""
        first = [0, *(span.first for span in self.break_spans)]
        last = [len(self.earliest) - 1, *(span.last for span in self.break_spans)]
        return np.append(self.pickup, first), np.append(self.dropoff, last)

    def span_limits(self) -> Floats:
        """Return the longest time that each span may take, in the order of `spans`."""
        others = [self.max_duration, *(span.limit for span in self.break_spans)]
        return np.append(self.service[self.pickup] + self.ride_limit, others)

    def span_prices(self) -> Floats:
        """Return the cost of a unit of time in each span, in the order of `spans`."""
        return np.append(self.ride_cost, [self.duration_cost] + [0.0] * len(self.break_spans))

    def wait_cost_by_leg(self) -> Floats:
        """Return what is saved on each leg by a unit of time that traffic turns into driving."""
        legs = np.arange(len(self.earliest) - 1)[:, None]
        if self.traffic is None:
            return np.zeros(len(legs))
        return ((self.pickup <= legs) & (legs < self.dropoff)) @ self.traffic.wait_cost

    def ride_times(self, times: Floats) -> Floats:
        """Return the time of each ride under a schedule."""
        return times[self.dropoff] - times[self.pickup] - self.service[self.pickup]

    def cost(self, times: Floats) -> float:
        """Return the part of the plan's cost that depends on the schedule, up to a constant."""
        lateness = max(0.0, times[-1] - self.arrive_by)
        driver = self.lateness_cost * lateness + self.duration_cost * (times[-1] - times[0])
        cost = self.ride_cost @ self.ride_times(times) + driver
        if self.traffic:
            delays = self.arrivals(times) - (times + self.service + self.travel)[:-1]
            cost -= self.wait_cost_by_leg() @ delays
        return float(cost)

    def eased(self, limits: float, hurry: float) -> "FixedRoute":
        """Return the route, whose breaks are not yet placed, with looser limits on its times.

        Upper limits rise by `limits`. Legs get shorter, and windows open sooner, by `hurry`.
        """
        traffic = self.traffic
        return self._replace(
            traffic=traffic and traffic._replace(setup=np.append(traffic.setup[:-1] - hurry, 0.0)),
            earliest=self.earliest - hurry,
            latest=self.latest + limits,
            travel=np.append(self.travel[:-1] - hurry, 0.0),
            ride_limit=self.ride_limit + limits,
            max_duration=self.max_duration + limits,
            break_within=self.break_within + limits,
            easing=self.easing + limits,
        )

    def allows(self, times: Floats) -> bool:
        """Tell whether a schedule keeps every window and limit."""
        overruns = np.concatenate(
            [
                self.earliest - times,
                times - self.latest,
                self.arrivals(times) - times[1:],
                self.ride_times(times) - self.ride_limit,
                [times[-1] - times[0] - self.max_duration],
                [times[last] - times[first] - limit for first, last, limit in self.break_spans],
            ]
        )
        return bool((overruns <= TOLERANCE).all())


def route_without_breaks(network: Network, vehicle: int, tour: Tour) -> FixedRoute:
    """Return a vehicle's tour as a FixedRoute, with the driver's breaks ignored."""
    path = network.path(vehicle, tour)
    request, pickup, dropoff = np.array(network.rides(path), np.int64).reshape(-1, 3).T.copy()
    requests = network.instance.requests
    earliest, latest = network.earliest[path], network.latest[path]
    boarding, alighting = network.hub_service_of(tour)
    earliest[0] += boarding
    latest[-1] -= alighting
    traffic = None
    if network.traffic:
        setup = np.append(network.traffic.setup_between(path[:-1], path[1:]), 0.0)
        traffic = RouteTraffic(network.traffic.periods, setup, network.wait_cost[request])
    return FixedRoute(
        earliest=earliest,
        latest=latest,
        service=network.service[path],
        travel=np.append(network.time[path[:-1], path[1:]], 0.0),
        pickup=pickup,
        dropoff=dropoff,
        ride_limit=network.ride_limit[request],
        ride_cost=network.ride_cost[request] + network.wait_cost[request],
        is_passenger=np.array([requests[r].kind == "passenger" for r in request], np.bool_),
        break_within=network.break_within[vehicle],
        max_duration=float(network.max_duration[vehicle]) - boarding - alighting,
        arrive_by=float(network.arrive_by[vehicle]),
        lateness_cost=network.lateness_cost,
        duration_cost=float(network.duration_cost[vehicle]),
        traffic=traffic,
    )


def scheduled_cost(network: Network, vehicle: int, tour: Tour, times: Floats) -> float:
    """Return the whole cost of a tour under a schedule without breaks. Prizes are not counted."""
    route = route_without_breaks(network, vehicle, tour)
    path = network.path(vehicle, tour)
    requests = np.array(path)[route.pickup]
    # `route.cost` charges for whole rides, but only the excess and the waiting have a price.
    overcharge = network.ride_cost[requests] @ network.direct_time[requests]
    overcharge += network.wait_cost[requests] @ route.ride_times(route.elapsed())
    length = network.length[path[:-1], path[1:]].sum()
    fixed = network.fixed_cost[vehicle] + network.rule_cost(vehicle, tour) if tour else 0.0
    return float(fixed + network.length_cost[vehicle] * length + route.cost(times) - overcharge)


class Precedence(NamedTuple):
    """A Precedence is a stay, with the vehicles and the positions of the two stops that it ties."""

    stay: Stay
    leader_vehicle: int
    dropoff: int
    follower_vehicle: int
    pickup: int

    def ready(self, schedules: dict[int, Floats]) -> float:
        """Return the time from which the follower may be picked up."""
        return float(schedules[self.leader_vehicle][self.dropoff]) + self.stay.gap

    def overrun(self, schedules: dict[int, Floats]) -> float:
        """Return by how much the follower is picked up too soon; time to spare is negative."""
        return self.ready(schedules) - float(schedules[self.follower_vehicle][self.pickup])


class Transfer(NamedTuple):
    """A Transfer is a rider who comes to the hub in one vehicle and leaves it in another.

    Attributes:
        inbound: The vehicle that brings the rider to the hub.
        pickup: The position of the pickup in the inbound route, whose start has position 0.
        outbound: The vehicle that takes the rider from the hub.
        dropoff: The position of the drop-off in the outbound route.
        max_span: The longest time from the start of service at the pickup to that at the drop-off.
        min_wait: The least time between the inbound route's end and the outbound route's start.
        load: The room that the rider takes at the hub.
        hub_capacity: The room that the hub has for all riders.
    """

    inbound: int
    pickup: int
    outbound: int
    dropoff: int
    max_span: float
    min_wait: float
    load: float
    hub_capacity: float


def transfers_in(network: Network, tours: Tours) -> list[Transfer]:
    """Return a Transfer for each served request that changes vehicles."""
    places = {
        stop: (vehicle, position)
        for vehicle, tour in enumerate(tours)
        for position, stop in enumerate(tour, 1)
    }
    n = network.requests
    max_spans = (network.service[:n] + network.ride_limit).tolist()
    return [
        Transfer(
            *places[request],
            *places[request + n],
            max_span=max_spans[request],
            min_wait=network.min_transfer,
            load=float(network.hub_load[request]),
            hub_capacity=network.hub_capacity,
        )
        for request in np.flatnonzero(network.transfers).tolist()
        if request in places
    ]


def narrowed_by_transfers(
    route: FixedRoute, vehicle: int, transfers: list[Transfer], schedules: dict[int, Floats]
) -> FixedRoute:
    """Return the route with its windows narrowed by the routes that bring riders to it.

    `schedules` must hold the schedule of each of those inbound vehicles.
    """
    earliest, latest = route.earliest.copy(), route.latest.copy()
    for transfer in transfers:
        if transfer.outbound == vehicle:
            inbound_times = schedules[transfer.inbound]
            earliest[0] = max(earliest[0], inbound_times[-1] + transfer.min_wait)
            due = inbound_times[transfer.pickup] + transfer.max_span
            latest[transfer.dropoff] = min(latest[transfer.dropoff], due)
    return route._replace(earliest=earliest, latest=latest)
