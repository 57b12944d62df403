"""This module orders the departures and returns of trips so that the hub never overflows.

A rider is at the hub from the return of one trip until the departure of another. If the earliest
schedule overfills the hub at some moment, then in every schedule that does not, one of the trips
that have yet to leave goes before one of those that are back. A depth-first search branches on
these pairs, which are called *turns*. It is exact, and its first choices usually succeed.

A *trip* is a vehicle's round from the hub back to it. An *event* is the time 0, a departure or a
return, and `lags[a, b]` is the least time by which event b follows event a.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from darpmip.network.fixed_route import FixedRoute, Transfer, route_without_breaks, transfers_in
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tours
from darpmip.network.tolerance import leeway_of
from darpmip.problem.checker import LOAD_TOLERANCE
from darpmip.problem.errors import SolverError

MAX_BRANCHES = 3000
ROUNDING_ERROR = 1e-8  # in units of time; the spacing of floats is added for large times
TIME_ZERO = 0  # the event to which the windows are tied


class Turn(NamedTuple):
    """A Turn says that the vehicle `leaving` leaves the hub no later than `returning` is back."""

    leaving: int
    returning: int


def max_handover(network: Network) -> float:
    """Return the most load that one trip can bring to the hub, or take from it.

    If a transfer takes time, all those riders are at the hub together.
    """
    if network.hub_can_overflow and network.min_transfer > leeway_of(network):
        return network.hub_capacity + LOAD_TOLERANCE
    return math.inf


def overflows(schedules: Mapping[int, Floats], transfers: Sequence[Transfer]) -> bool:
    """Tell whether the hub holds more than its capacity at any time of these schedules."""
    if not _may_overflow(transfers):
        return False
    trips = _Trips(list(schedules), transfers)
    return trips.first_overflow(*_hub_times(schedules)) < math.inf


def turns_of(schedules: Mapping[int, Floats], transfers: Sequence[Transfer]) -> list[Turn]:
    """Return turns that these schedules keep, and under which no schedule overfills the hub."""
    if not _may_overflow(transfers):
        return []
    return _Trips(list(schedules), transfers).turns(*_hub_times(schedules))


def find_turns(
    routes: Mapping[int, FixedRoute], transfers: Sequence[Transfer]
) -> list[Turn] | None:
    """Return turns that the routes can keep, and under which no schedule overfills the hub.

    Return None if there are none, and raise a SolverError if the search takes too long.
    """
    if not _may_overflow(transfers):
        return []
    trips = _Trips(list(routes), transfers)
    last_opening = max(route.earliest.max() for route in routes.values())
    error = ROUNDING_ERROR + 4 * np.spacing(last_opening)
    if (root := _longest_paths(routes, transfers, error)) is None:
        return None
    stack = [iter([root])]
    for _ in range(MAX_BRANCHES):
        if (lags := next(stack[-1], None)) is None:
            stack.pop()
            if not stack:
                return None
            continue
        leaves, returns = np.split(lags[TIME_ZERO, 1:], 2)
        if (moment := trips.first_overflow(leaves, returns)) == math.inf:
            return trips.turns(leaves, returns)
        stack.append(_branches(trips, lags, moment, error))
    raise SolverError("no order of the trips was found that keeps the hub's capacity")


def turns_for_tours(network: Network, tours: Tours) -> list[Turn] | None:
    """Return the result of `find_turns` for the tours of all vehicles."""
    routes = {k: route_without_breaks(network, k, tour) for k, tour in enumerate(tours) if tour}
    return find_turns(routes, transfers_in(network, tours))


def must_overflow(network: Network, tours: Tours) -> bool:
    """Tell whether it is certain that the tours have no schedule within the hub's capacity."""
    try:
        return network.hub_can_overflow and turns_for_tours(network, tours) is None
    except SolverError:
        return False


def narrowed_by_turns(
    route: FixedRoute, vehicle: int, turns: Sequence[Turn], schedules: Mapping[int, Floats]
) -> FixedRoute:
    """Return the route with the windows in which it keeps its turns, given the others' times."""
    earliest, latest = route.earliest.copy(), route.latest.copy()
    for leaving, returning in turns:
        if leaving == vehicle != returning:
            latest[0] = min(latest[0], schedules[returning][-1])
        elif returning == vehicle != leaving:
            earliest[-1] = max(earliest[-1], schedules[leaving][0])
    return route._replace(earliest=earliest, latest=latest)


class _Trips:
    """_Trips holds what each trip brings to the hub and takes from it, in the vehicles' order."""

    def __init__(self, vehicles: list[int], transfers: Sequence[Transfer]) -> None:
        self.vehicles = vehicles
        self.capacity = transfers[0].hub_capacity + LOAD_TOLERANCE
        loads = [transfer.load for transfer in transfers]
        size = max(vehicles) + 1
        self.brings = np.bincount([each.inbound for each in transfers], loads, size)[vehicles]
        self.takes = np.bincount([each.outbound for each in transfers], loads, size)[vehicles]

    def first_overflow(self, leaves: Floats, returns: Floats) -> float:
        """Return the first time at which a returning trip overfills the hub, or infinity."""
        moments = _just_after(returns)[:, None]
        loads = (returns <= moments) @ self.brings - (leaves <= moments) @ self.takes
        return float(moments.min(initial=math.inf, where=loads[:, None] > self.capacity))

    def turns(self, leaves: Floats, returns: Floats) -> list[Turn]:
        """Make each return wait for as many of the first departures as free enough room."""
        departures = [trip for trip in np.argsort(leaves, kind="stable") if self.takes[trip]]
        arrivals = [trip for trip in np.argsort(returns, kind="stable") if self.brings[trip]]
        room = self.capacity + np.append(0.0, self.takes[departures].cumsum())
        needed = np.searchsorted(room, self.brings[arrivals].cumsum())
        return [
            Turn(self.vehicles[leaving], self.vehicles[returning])
            for returning, count in zip(arrivals, needed, strict=True)
            for leaving in departures[:count]
        ]


def _may_overflow(transfers: Sequence[Transfer]) -> bool:
    return bool(transfers) and sum(each.load for each in transfers) > transfers[0].hub_capacity


def _hub_times(schedules: Mapping[int, Floats]) -> tuple[Floats, Floats]:
    """Return the times at which the trips leave, and those at which they return."""
    leaves, returns = np.array([(times[0], times[-1]) for times in schedules.values()]).T
    return leaves, returns


def _just_after(times: Floats) -> Floats:
    """Return times that are later than these by more than rounding can explain."""
    return times + 20 * ROUNDING_ERROR + 8 * np.spacing(abs(times))


def _branches(trips: _Trips, lags: Floats, moment: float, error: float) -> Iterator[Floats]:
    """Yield the longest paths under each turn that can relieve the hub at this moment."""
    leaves, returns = np.split(lags[TIME_ZERO, 1:], 2)
    waiting = [
        t for t in np.argsort(leaves, kind="stable") if leaves[t] > moment and trips.takes[t]
    ]
    back = [
        t for t in np.argsort(-returns, kind="stable") if returns[t] <= moment and trips.brings[t]
    ]
    for start in 1 + np.array(waiting, np.int64):
        for end in 1 + len(leaves) + np.array(back, np.int64):
            # The turn is possible unless the departure is already forced to follow the return.
            if lags[end, start] <= error:
                yield np.maximum(lags, lags[:, start, None] + lags[end])
                # The later branches are left with the schedules in which this turn is not kept.
                lags = np.maximum(lags, lags[:, end, None] + lags[start] - error)


def _longest_paths(
    routes: Mapping[int, FixedRoute], transfers: Sequence[Transfer], error: float
) -> Floats | None:
    """Return the least time by which each event follows each other, or None if there is a conflict.

    The events are the time 0, then the trips' departures, and then their returns. This is the
    Bellman-Ford algorithm, from all of them at once.
    """
    sizes = np.array([len(route.earliest) for route in routes.values()])
    starts = 1 + sizes.cumsum() - sizes
    events = np.r_[TIME_ZERO, starts, starts + sizes - 1]
    edges = list(_edges(routes, transfers, dict(zip(routes, starts.tolist(), strict=True))))
    paths = np.full((1 + sizes.sum(), len(events)), -np.inf)  # by node, from each event
    paths[events, np.arange(len(events))] = 0.0
    for _ in range(len(paths)):
        before = paths.copy()
        for tail, head, lag in edges:
            np.maximum(paths[head], paths[tail] + lag, out=paths[head])
        if (paths <= before + error).all():
            return paths[events].T
        # An event that must follow itself lies on a positive cycle, so there is no schedule.
        if paths[events].diagonal().max() > len(paths) * error:
            break
    return None


def _edges(
    routes: Mapping[int, FixedRoute], transfers: Sequence[Transfer], starts: Mapping[int, int]
) -> Iterator[tuple[int, int, float]]:
    """Yield each rule as two nodes, and the least time by which the second follows the first."""
    ends = {k: starts[k] + len(route.earliest) - 1 for k, route in routes.items()}
    for k, route in routes.items():
        for position, node in enumerate(range(starts[k], ends[k] + 1)):
            yield TIME_ZERO, node, route.earliest[position]
            yield node, TIME_ZERO, -route.latest[position]
            if node < ends[k]:
                yield node, node + 1, route.service[position] + route.travel[position]
        spans = route.service[route.pickup] + route.ride_limit
        yield from zip(starts[k] + route.dropoff, starts[k] + route.pickup, -spans, strict=True)
        yield ends[k], starts[k], -route.max_duration
    for each in transfers:
        yield ends[each.inbound], starts[each.outbound], each.min_wait
        pickup, dropoff = starts[each.inbound] + each.pickup, starts[each.outbound] + each.dropoff
        yield dropoff, pickup, -each.max_span
