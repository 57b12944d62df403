"""Heuristic ways to spread a route's slack. Each writes a schedule, which may be infeasible."""

from darpmip.heuristics.jit.decorators import entry_point, kernel
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats


@entry_point
def earliest_start(route: FixedRoute, times: Floats) -> None:
    """Serve every stop as early as its window and the previous stop allow."""
    start_at(route, times, 0, route.earliest[0])


@entry_point
def eight_step(route: FixedRoute, times: Floats) -> None:
    """Cordeau and Laporte (2003): delay the start, then each pickup, by its forward slack."""
    _leave_late(route, times)
    for pickup in route.pickup:
        delay(route, times, pickup)


@entry_point
def sarp_exclusive(route: FixedRoute, times: Floats) -> None:
    """Li et al. (2016), if passengers never share: delay their pickups and stops without them."""
    _leave_late(route, times)
    for at in range(1, len(times) - 1):
        ride = _ride_from(route, at)
        if (ride >= 0 and route.is_passenger[ride]) or not _passenger_aboard(route, at):
            delay(route, times, at)


@entry_point
def sarp_shared(route: FixedRoute, times: Floats) -> None:
    """Li et al. (2016), if passengers may share: delay every pickup, and stops without them."""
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
    start_at(route, times, 0, route.earliest[0])
    delay(route, times, 0)


@kernel
def delay(route: FixedRoute, times: Floats, first: int) -> None:
    """Delay a stop by its forward slack, but by no more than the waiting that follows it."""
    slack, waiting = max(0.0, route.latest[first] - times[first]), 0.0
    for at in range(first + 1, len(times)):
        waiting += times[at] - _arrival(route, times, at)
        slack = min(slack, waiting + max(0.0, route.latest[at] - times[at]))
    for ride in range(len(route.pickup)):
        pickup, dropoff = route.pickup[ride], route.dropoff[ride]
        if pickup < first <= dropoff:
            spare = route.ride_limit[ride] - (
                times[dropoff] - times[pickup] - route.service[pickup]
            )
            absorbed = 0.0
            for at in range(first + 1, dropoff + 1):
                absorbed += times[at] - _arrival(route, times, at)
            slack = min(slack, absorbed + max(0.0, spare))
    start_at(route, times, first, times[first] + min(slack, waiting))


@kernel
def _ride_from(route: FixedRoute, at: int) -> int:
    """The ride that begins at a position, or -1."""
    for ride in range(len(route.pickup)):
        if route.pickup[ride] == at:
            return ride
    return -1


@kernel
def _passenger_aboard(route: FixedRoute, at: int) -> bool:
    """Whether the vehicle arrives at a position with a passenger."""
    for ride in range(len(route.pickup)):
        if route.is_passenger[ride] and route.pickup[ride] < at <= route.dropoff[ride]:
            return True
    return False
