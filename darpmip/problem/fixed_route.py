"""A route whose order of stops is settled, so that only the times are left to choose."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.problem.checker import TOLERANCE
from darpmip.problem.matrices import Floats
from darpmip.problem.network import Network, Tour, Tours


class FixedRoute(NamedTuple):
    """A schedule for it is one start of service for each stop, the two depots included."""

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

    def ride_times(self, times: Floats) -> Floats:
        return times[self.dropoff] - times[self.pickup] - self.service[self.pickup]

    def cost(self, times: Floats) -> float:
        """The part of the plan's cost that depends on this schedule, up to a constant."""
        lateness = max(0.0, times[-1] - self.arrive_by)
        return float(self.ride_cost @ self.ride_times(times) + self.lateness_cost * lateness)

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


def fixed_route(network: Network, vehicle: int, tour: Tour) -> FixedRoute:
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
        ride_cost=network.ride_cost[request],
        is_passenger=np.array([requests[r].kind == "passenger" for r in request], np.bool_),
        max_duration=float(network.max_duration[vehicle]),
        arrive_by=float(network.arrive_by[vehicle]),
        lateness_cost=network.lateness_cost,
    )


def driven_routes(network: Network, tours: Tours) -> dict[int, FixedRoute]:
    """The route of each vehicle that leaves its start."""
    return {
        vehicle: fixed_route(network, vehicle, tour)
        for vehicle, tour in enumerate(tours)
        if tour or (network.must_drive and vehicle not in network.stranded)
    }
