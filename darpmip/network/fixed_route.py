"""A route whose order of stops is settled, so that only the times are left to choose."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.problem.checker import TOLERANCE


class FixedRoute(NamedTuple):
    """A schedule for it is one start of service for each stop, the depots and breaks included."""

    # By stop
    earliest: Floats
    latest: Floats
    service: Floats
    travel: Floats  # to the next stop; 0 at the end
    # By ride, in the order of the pickups
    pickup: NDArray[np.int64]  # a position in the route
    dropoff: NDArray[np.int64]
    ride_limit: Floats
    ride_cost: Floats  # per unit of ride time
    is_passenger: NDArray[np.bool_]
    # For the vehicle
    max_duration: float
    arrive_by: float
    lateness_cost: float
    duration_cost: float

    def ride_times(self, times: Floats) -> Floats:
        return times[self.dropoff] - times[self.pickup] - self.service[self.pickup]

    def cost(self, times: Floats) -> float:
        """The part of the plan's cost that depends on this schedule, up to a constant."""
        lateness = max(0.0, times[-1] - self.arrive_by)
        driver = self.lateness_cost * lateness + self.duration_cost * (times[-1] - times[0])
        return float(self.ride_cost @ self.ride_times(times) + driver)

    def allows(self, times: Floats) -> bool:
        """Whether a schedule keeps every window and limit."""
        overruns = np.concatenate(
            [
                self.earliest - times,
                times - self.latest,
                (times + self.service + self.travel)[:-1] - times[1:],
                self.ride_times(times) - self.ride_limit,
                [times[-1] - times[0] - self.max_duration],
            ]
        )
        return bool((overruns <= TOLERANCE).all())


def route_without_breaks(network: Network, vehicle: int, tour: Tour) -> FixedRoute:
    path = network.path(vehicle, tour)
    request, pickup, dropoff = np.array(network.rides(path), np.int64).reshape(-1, 3).T.copy()
    requests = network.instance.requests
    return FixedRoute(
        earliest=network.earliest[path],
        latest=network.latest[path],
        service=network.service[path],
        travel=np.append(network.time[path[:-1], path[1:]], 0.0),
        pickup=pickup,
        dropoff=dropoff,
        ride_limit=network.ride_limit[request],
        ride_cost=network.ride_cost[request] + network.wait_cost[request],
        is_passenger=np.array([requests[r].kind == "passenger" for r in request], np.bool_),
        max_duration=float(network.max_duration[vehicle]),
        arrive_by=float(network.arrive_by[vehicle]),
        lateness_cost=network.lateness_cost,
        duration_cost=network.duration_cost,
    )


def scheduled_cost(network: Network, vehicle: int, tour: Tour, times: Floats) -> float:
    """The whole cost of a route with this schedule and no breaks, prizes aside."""
    route, path = route_without_breaks(network, vehicle, tour), network.path(vehicle, tour)
    requests = np.array(path)[route.pickup]
    busy = route.ride_times(np.append(0.0, (route.service + route.travel)[:-1].cumsum()))
    unpriced = network.ride_cost[requests] @ network.direct_time[requests]
    unpriced += network.wait_cost[requests] @ busy
    length = network.length[path[:-1], path[1:]].sum()
    fixed = network.fixed_cost[vehicle] if tour else 0.0
    return float(fixed + network.length_cost * length + route.cost(times) - unpriced)


class Transfer(NamedTuple):
    """A rider who comes to the hub with one vehicle and leaves it with another."""

    inbound: int
    pickup: int  # a position in the inbound route
    outbound: int
    dropoff: int
    max_span: float  # from the start of service at the pickup to that at the drop-off
    min_wait: float


def transfers_in(network: Network, tours: Tours) -> list[Transfer]:
    place = {stop: (k, at) for k, tour in enumerate(tours) for at, stop in enumerate(tour, 1)}
    spans = (network.service[: network.requests] + network.ride_limit).tolist()
    return [
        Transfer(*place[r], *place[r + network.requests], spans[r], network.min_transfer)
        for r in np.flatnonzero(network.transfers).tolist()
        if r in place
    ]


def given_feeders(
    route: FixedRoute, vehicle: int, transfers: list[Transfer], schedules: dict[int, Floats]
) -> FixedRoute:
    """The route with its windows narrowed by the schedules of the trips that bring it riders."""
    earliest, latest = route.earliest.copy(), route.latest.copy()
    for link in transfers:
        if link.outbound == vehicle:
            feeder = schedules[link.inbound]
            earliest[0] = max(earliest[0], feeder[-1] + link.min_wait)
            latest[link.dropoff] = min(latest[link.dropoff], feeder[link.pickup] + link.max_span)
    return route._replace(earliest=earliest, latest=latest)
