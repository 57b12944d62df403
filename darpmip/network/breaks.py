"""This module places a driver's breaks in a route.

A tour holds no breaks, since they add no distance. It is feasible if each break can be either taken
or avoided. A break is taken with nobody aboard, at the place of the stop before it. It is avoided
if the route ends before the break's window closes, or starts after the break could have ended. A
break with `within` is avoided by a route that is short enough. The placements are searched depth
first. The first feasible one is used, or the cheapest if time has a price.

A tour that is feasible only within the checker's tolerance gets as little of it as it needs.

To *ease* a route is to give it such a tolerance: its upper limits rise, and by an amount called
`hurry` its legs get shorter and its windows open sooner.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from darpmip.network.fixed_route import FixedRoute, Span, route_without_breaks
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.releases import under_releases
from darpmip.network.schedules import cheapest_schedule, cost_floor, time_bounds
from darpmip.network.tolerance import tolerance_with_rounding
from darpmip.problem.checker import TOLERANCE

# The quick test of a position is lenient, so that it rejects nothing that would be feasible.
FILTER_TOLERANCE = TOLERANCE
LP_TOLERANCE = 2e-8  # An LP solver still finds a schedule for a route that misses a limit by this.
MAX_PLACEMENTS = 400  # For one tour, the first placement is compared with this many others.
RELATIVE_COST_ERROR = 1e-12

# The shares of the checker's tolerance that a tour is given in turn, for its upper limits and for
# its legs and openings. The first step suffices for the rounding errors of a Unix clock.
EASINGS = ((0.0, 0.0), (0.2, 0.0), (0.96, 0.0), (0.7, 0.7), (0.995, 0.995))


class RouteWithBreaks(NamedTuple):
    """A RouteWithBreaks is a route in which each break that is taken is a stop.

    `taken` holds, for each stop, its index among the vehicle's breaks, or None if it is no break.
    `is_best` is False if a placement that was not tried may be cheaper.
    """

    route: FixedRoute
    taken: tuple[int | None, ...]
    is_best: bool = True


class _Break(NamedTuple):
    """A _Break is a break that is still to be placed, with its index among the vehicle's breaks.

    `opens` and `closes` bound its start. `max_before` and `max_after` are the longest times from
    the route's start to the break, and from the end of the break to the route's end.
    """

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
    max_easing = TOLERANCE - 2 * np.spacing(route.earliest.max())  # The times will be rounded.
    for shares in EASINGS:
        limits, hurry = (min(share * TOLERANCE, max_easing) for share in shares)
        eased = route.eased(limits, hurry)
        # The three columns are a break's earliest start, its latest start and its duration.
        breaks = network.breaks[vehicle] + (-hurry, limits, 0.0)
        placements = _placements_of(eased, breaks, LP_TOLERANCE)
        if first := next(placements, None):
            has_choice = network.breaks.size and network.prices_time
            return _cheapest(eased, first, placements) if has_choice else first
    stops = len(tour) + 2
    return RouteWithBreaks(route._replace(latest=np.full(stops, -1.0)), (None,) * stops)


def may_pass_checker(network: Network, vehicle: int, tour: Tour) -> bool:
    """Return False only if the checker rejects every schedule of a tour."""
    return any(placements_of(network, vehicle, tour, tolerance_with_rounding(network)))


def placements_of(
    network: Network, vehicle: int, tour: Tour, easing: float
) -> Iterator[RouteWithBreaks]:
    """Return all feasible placements of a tour's breaks, if limits may be missed by `easing`."""
    route = route_without_breaks(network, vehicle, tour).eased(easing, easing)
    # To begin a break too soon after a stop is the same as to begin it later and cut it short.
    breaks = network.breaks[vehicle] + (-easing, 2 * easing, -easing)
    route = route._replace(break_within=route.break_within + easing)
    return _placements_of(route, breaks, None)


def driven_routes(network: Network, tours: Tours) -> dict[int, FixedRoute]:
    """Return, by vehicle, the route of each vehicle that leaves its start.

    The routes keep the link `follows` only if the tours carry releases (see `network.releases`).
    """
    network = under_releases(network, tours)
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
    if not _due_breaks(route, breaks):
        return RouteWithBreaks(route, (None,) * len(route.earliest))
    return next(_placements_of(route, breaks, None), None)


def _cheapest(
    route: FixedRoute, first: RouteWithBreaks, others: Iterator[RouteWithBreaks]
) -> RouteWithBreaks:
    """Return the placement whose best schedule costs least. `route` is without its breaks."""
    bounds = time_bounds(route)
    floor = cost_floor(route, bounds) if bounds else 0.0
    best, max_cost = first, np.inf
    for placed in chain([first], islice(others, MAX_PLACEMENTS)):
        bounds = time_bounds(placed.route)
        if bounds and cost_floor(placed.route, bounds) < max_cost:
            cost = placed.route.cost(cheapest_schedule(placed.route, bounds))
            if cost < max_cost:
                best, max_cost = placed, cost - RELATIVE_COST_ERROR * abs(cost)
            if max_cost <= floor:
                return best
    return best._replace(is_best=not any(others))


def _placements_of(
    route: FixedRoute, breaks: Floats, tolerance: float | None
) -> Iterator[RouteWithBreaks]:
    """Return the placements of `breaks` that are feasible within a tolerance of `time_bounds`."""
    plain = RouteWithBreaks(route, (None,) * len(route.earliest))
    return _placements(plain, _due_breaks(route, breaks), tolerance)


def _due_breaks(route: FixedRoute, breaks: Floats) -> list[_Break]:
    """Return the breaks that can fall due, which leaves out those that only pad the table."""
    rows = zip(breaks.tolist(), route.break_within.tolist(), strict=False)
    listed = (_Break(number, *times, *limits) for number, (times, limits) in enumerate(rows))
    return [break_ for break_ in listed if min(break_.closes, break_.max_after) < np.inf]


def _placements(
    so_far: RouteWithBreaks, due: list[_Break], tolerance: float | None
) -> Iterator[RouteWithBreaks]:
    """Yield the feasible ways to add the `due` breaks to a route, the preferred way first.

    Avoiding a break is preferred to taking it.
    """
    route, taken = so_far.route, so_far.taken
    if (bounds := time_bounds(route, tolerance)) is None:
        return
    if not due:
        yield so_far
        return
    break_, *others = due
    for off_duty in _routes_that_avoid(route, break_):
        yield from _placements(RouteWithBreaks(off_duty, taken), others, tolerance)
    for position in _positions_for(route, break_, *bounds):
        longer = _with_break_at(route, break_, position)
        now_taken = (*taken[:position], break_.number, *taken[position:])
        yield from _placements(RouteWithBreaks(longer, now_taken), others, tolerance)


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
    # Each position at or after the break moves up by one.
    spans = [
        Span(first + (first >= position), last + (last >= position), limit)
        for first, last, limit in route.break_spans
    ]
    if break_.max_before < np.inf:
        spans.append(Span(0, position, break_.max_before))
    if break_.max_after < np.inf:
        spans.append(Span(position, len(route.earliest), break_.duration + break_.max_after))
    traffic = route.traffic
    return route._replace(
        traffic=traffic and traffic._replace(setup=np.insert(traffic.setup, position - 1, 0.0)),
        break_spans=tuple(spans),
        earliest=np.insert(route.earliest, position, break_.opens),
        latest=np.insert(route.latest, position, break_.closes),
        service=np.insert(route.service, position, break_.duration),
        travel=np.insert(route.travel, position - 1, 0.0),
        pickup=route.pickup + (route.pickup >= position),
        dropoff=route.dropoff + (route.dropoff >= position),
    )
