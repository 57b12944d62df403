"""This module places a driver's breaks in a route.

A tour holds no breaks, since they add no distance. It is feasible if each break can be either taken
or avoided. A break is taken with nobody aboard, at the place of the stop before it. It is avoided
if the route ends before the break's window closes, or starts after the break could have ended. A
break with `within` is avoided by a route that is short enough. The
placements are searched depth first, and the first feasible one is used.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from darpmip.network.fixed_route import FixedRoute, Span, route_without_breaks
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE, Network, Tour, Tours

TOLERANCE = 2 * TIME_TOLERANCE
# The quick test of a position is more lenient, so that it rejects nothing that would be feasible.
FILTER_TOLERANCE = 10 * TOLERANCE


class RouteWithBreaks(NamedTuple):
    """A RouteWithBreaks is a route in which each break that is taken is a stop.

    `taken` holds, for each stop, its index among the vehicle's breaks, or None if it is no break.
    """

    route: FixedRoute
    taken: tuple[int | None, ...]


class _Break(NamedTuple):
    """A _Break is a break that is still to be placed, with its index among the vehicle's."""

    number: int
    opens: float
    closes: float
    duration: float
    max_before: float
    max_after: float


def fixed_route(network: Network, vehicle: int, tour: Tour) -> FixedRoute:
    """Return a vehicle's tour as a FixedRoute, in which the breaks that are taken are stops."""
    return route_with_breaks(network, vehicle, tour).route


def route_with_breaks(network: Network, vehicle: int, tour: Tour) -> RouteWithBreaks:
    """Return a vehicle's tour with its breaks placed.

    If the breaks do not fit, every window of the returned route is empty, so it has no schedule.
    """
    route = route_without_breaks(network, vehicle, tour)
    if placed := with_breaks(route, network.breaks[vehicle]):
        return placed
    stops = len(tour) + 2
    return RouteWithBreaks(route._replace(latest=np.full(stops, -1.0)), (None,) * stops)


def driven_routes(network: Network, tours: Tours) -> dict[int, FixedRoute]:
    """Return, by vehicle, the route of each vehicle that leaves its start."""
    return {
        vehicle: fixed_route(network, vehicle, tour)
        for vehicle, tour in enumerate(tours)
        if tour or (network.must_drive and vehicle not in network.stranded)
    }


def with_breaks(route: FixedRoute, breaks: Floats) -> RouteWithBreaks | None:
    """Return the route with `breaks` placed, or None if they cannot all be taken or avoided.

    `breaks` is one vehicle's part of `Network.breaks`. If the vehicle has no breaks, the route is
    returned without a test of its feasibility.
    """
    rows = zip(breaks.tolist(), route.break_within.tolist(), strict=False)
    listed = (_Break(number, *times, *limits) for number, (times, limits) in enumerate(rows))
    due = [break_ for break_ in listed if min(break_.closes, break_.max_after) < np.inf]
    plain = RouteWithBreaks(route, (None,) * len(route.earliest))
    return next(_placements(plain, due), None) if due else plain


def time_bounds(route: FixedRoute) -> tuple[Floats, Floats] | None:
    """Return the earliest and the latest feasible schedule of a route, or None if it has none.

    The windows are narrowed along the route and across each span until nothing changes. A span is
    a pair of stops with a limit on the time between them: a ride, the whole route, or the time
    before or after a break.
    """
    elapsed = np.append(0.0, (route.service + route.travel)[:-1].cumsum())
    first = np.append(route.pickup, 0)
    last = np.append(route.dropoff, len(elapsed) - 1)
    span_limits = np.append(route.service[route.pickup] + route.ride_limit, route.max_duration)
    if route.break_spans:
        firsts, lasts, limits = zip(*route.break_spans, strict=True)
        first, last = np.append(first, firsts), np.append(last, lasts)
        span_limits = np.append(span_limits, limits)
    max_waiting = span_limits - (elapsed[last] - elapsed[first])
    if max_waiting.min() < -TOLERANCE:
        return None
    max_waiting = max_waiting.clip(0)
    # With the travel and service so far subtracted, a schedule is a non-decreasing sequence.
    earliest, latest = route.earliest - elapsed, route.latest - elapsed
    for _ in range(len(span_limits) + 1):
        earliest = np.maximum.accumulate(earliest)
        latest = np.minimum.accumulate(latest[::-1])[::-1]
        earliest_first = earliest[last] - max_waiting
        latest_last = latest[first] + max_waiting
        if (earliest_first <= earliest[first]).all() and (latest_last >= latest[last]).all():
            break
        np.maximum.at(earliest, first, earliest_first)
        np.minimum.at(latest, last, latest_last)
    tolerance = TOLERANCE + 4 * np.spacing(route.earliest.max())
    if (earliest > latest + tolerance).any():
        return None
    return earliest + elapsed, latest + elapsed


def _placements(so_far: RouteWithBreaks, due: list[_Break]) -> Iterator[RouteWithBreaks]:
    """Yield the feasible ways to add the `due` breaks to a route, the preferred way first.

    Avoiding a break is preferred to taking it.
    """
    route, taken = so_far
    if (bounds := time_bounds(route)) is None:
        return
    if not due:
        yield so_far
        return
    break_, *others = due
    for off_duty in _routes_that_avoid(route, break_):
        yield from _placements(RouteWithBreaks(off_duty, taken), others)
    for position in _positions_for(route, break_, *bounds):
        longer = _with_break_at(route, break_, position)
        now_taken = (*taken[:position], break_.number, *taken[position:])
        yield from _placements(RouteWithBreaks(longer, now_taken), others)


def _routes_that_avoid(route: FixedRoute, break_: _Break) -> Iterator[FixedRoute]:
    """Yield the route made to end before the break is due, and made to start after it."""
    earliest, latest = route.earliest.copy(), route.latest.copy()
    latest[-1] = min(latest[-1], break_.closes)
    yield route._replace(latest=latest, max_duration=min(route.max_duration, break_.max_before))
    if break_.max_after == np.inf:  # With `within`, a later start only puts the break off.
        earliest[0] = max(earliest[0], break_.opens + break_.duration)
        yield route._replace(earliest=earliest)


def _positions_for(
    route: FixedRoute, break_: _Break, earliest: Floats, latest: Floats
) -> list[int]:
    """Return the positions at which a break may fit, the one with the most time to spare first.

    `earliest` and `latest` are the route's time bounds.
    """
    begins = np.maximum(earliest + route.service, break_.opens)[:-1]
    spare = latest[1:] - route.travel[:-1] - break_.duration - begins
    boarding = np.bincount(route.pickup, minlength=len(earliest))
    alighting = np.bincount(route.dropoff, minlength=len(earliest))
    is_empty = (boarding - alighting).cumsum()[:-1] == 0
    is_in_time = (begins <= break_.closes + FILTER_TOLERANCE) & (spare >= -FILTER_TOLERANCE)
    legs = np.flatnonzero(is_empty & is_in_time)
    return (legs[np.argsort(-spare[legs], kind="stable")] + 1).tolist()


def _with_break_at(route: FixedRoute, break_: _Break, position: int) -> FixedRoute:
    """Return the route with the break as a new stop, at the place of the stop before it."""
    spans = [
        Span(first + (first >= position), last + (last >= position), limit)
        for first, last, limit in route.break_spans
    ]
    if break_.max_before < np.inf:
        spans.append(Span(0, position, break_.max_before))
    if break_.max_after < np.inf:
        spans.append(Span(position, len(route.earliest), break_.duration + break_.max_after))
    return route._replace(
        break_spans=tuple(spans),
        earliest=np.insert(route.earliest, position, break_.opens),
        latest=np.insert(route.latest, position, break_.closes),
        service=np.insert(route.service, position, break_.duration),
        travel=np.insert(route.travel, position - 1, 0.0),
        pickup=route.pickup + (route.pickup >= position),
        dropoff=route.dropoff + (route.dropoff >= position),
    )
