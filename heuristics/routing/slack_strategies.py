"""Heuristics that choose the schedule of a fixed route, and so distribute its slack.

Each strategy writes the start of service at each position of the route to `times`. The schedule may
be infeasible, even if the route has a feasible one. In the share-a-ride problem (SARP), a ride
carries either a passenger or a parcel.
"""

from darpmip.heuristics.jit.decorators import entry_point, kernel
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats


@entry_point
def earliest_start(route: FixedRoute, times: Floats) -> None:
    """Serve every stop as early as its window and the previous stop allow."""
    start_at(route, times, 0, route.earliest[0])


@entry_point
def eight_step(route: FixedRoute, times: Floats) -> None:
    """Delay the start, and then each pickup, by its forward time slack.

    This is the eight-step procedure of Cordeau and Laporte (2003).
    """
    _leave_late(route, times)
    for pickup in route.pickup:
        delay(route, times, pickup)


@entry_point
def sarp_exclusive(route: FixedRoute, times: Floats) -> None:
    """Delay the start, the passengers' pickups, and the stops reached without a passenger.

    This is the strategy of Li et al. (2016) for passengers who never share the vehicle.
    """
    _leave_late(route, times)
    for at in range(1, len(times) - 1):
        ride = _ride_from(route, at)
        if (ride >= 0 and route.is_passenger[ride]) or not _passenger_aboard(route, at):
            delay(route, times, at)


@entry_point
def sarp_shared(route: FixedRoute, times: Floats) -> None:
    """Delay the start, every pickup, and the stops reached without a passenger.

    This is the strategy of Li et al. (2016) for passengers who may share the vehicle.
    """
    _leave_late(route, times)
    for at in range(1, len(times) - 1):
        if _ride_from(route, at) >= 0 or not _passenger_aboard(route, at):
            delay(route, times, at)


@kernel
def start_at(route: FixedRoute, times: Floats, first: int, time: float) -> None:
    """Serve the stop `first` at `time`, and all later ones as early as possible."""
    times[first] = time
    for at in range(first + 1, len(times)):
        times[at] = max(route.earliest[at], _arrival(route, times, at))


@kernel
def _arrival(route: FixedRoute, times: Floats, at: int) -> float:
    return times[at - 1] + route.service[at - 1] + route.travel[at - 1]


@kernel
def _leave_late(route: FixedRoute, times: Floats) -> None:
    """Write the earliest schedule, and then delay the start of the route."""
    start_at(route, times, 0, route.earliest[0])
    delay(route, times, 0)


@kernel
def delay(route: FixedRoute, times: Floats, first: int) -> None:
    """Delay the stop `first` by its forward time slack, but by no more than the waiting after it.

    The forward time slack (Savelsbergh, 1992) is the longest delay that adds no violation of a
    later window, or here of the ride limit of a rider who is aboard.
    """
    slack = max(0.0, route.latest[first] - times[first])
    waiting = 0.0
    for at in range(first + 1, len(times)):
        waiting += times[at] - _arrival(route, times, at)
        slack = min(slack, waiting + max(0.0, route.latest[at] - times[at]))
    for ride in range(len(route.pickup)):
        pickup, dropoff = route.pickup[ride], route.dropoff[ride]
        if pickup < first <= dropoff:
            ride_time = times[dropoff] - times[pickup] - route.service[pickup]
            spare = route.ride_limit[ride] - ride_time
            absorbed = 0.0  # the waiting before the drop-off, which a delay uses up first
            for at in range(first + 1, dropoff + 1):
                absorbed += times[at] - _arrival(route, times, at)
            slack = min(slack, absorbed + max(0.0, spare))
    start_at(route, times, first, times[first] + min(slack, waiting))


@kernel
def _ride_from(route: FixedRoute, at: int) -> int:
    """Return the index of the ride that begins at position `at`, or -1 if none does."""
    for ride in range(len(route.pickup)):
        if route.pickup[ride] == at:
            return ride
    return -1


@kernel
def _passenger_aboard(route: FixedRoute, at: int) -> bool:
    """Tell whether the vehicle arrives at position `at` with a passenger aboard."""
    for ride in range(len(route.pickup)):
        if route.is_passenger[ride] and route.pickup[ride] < at <= route.dropoff[ride]:
            return True
    return False
