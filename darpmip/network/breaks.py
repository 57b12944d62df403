"""Where in a route the driver's breaks go.

Tours hold no breaks, since these add no distance. A tour is feasible if there is some way to take
them, and its schedule gets the most natural one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from darpmip.network.fixed_route import FixedRoute, route_without_breaks
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE, Network, Tour, Tours

TOLERANCE = 2 * TIME_TOLERANCE


class RouteWithBreaks(NamedTuple):
    """A route in which each break that is taken is a stop."""

    route: FixedRoute
    taken: tuple[int | None, ...]  # by stop, the number of its break


def fixed_route(network: Network, vehicle: int, tour: Tour) -> FixedRoute:
    return route_with_breaks(network, vehicle, tour).route


def route_with_breaks(network: Network, vehicle: int, tour: Tour) -> RouteWithBreaks:
    """With the driver's breaks. If they do not fit, the route allows no schedule."""
    route = route_without_breaks(network, vehicle, tour)
    closed = route._replace(latest=np.full(len(tour) + 2, -1.0))
    return with_breaks(route, network.breaks[vehicle]) or RouteWithBreaks(
        closed, (None,) * (len(tour) + 2)
    )


def driven_routes(network: Network, tours: Tours) -> dict[int, FixedRoute]:
    """The route of each vehicle that leaves its start."""
    return {
        vehicle: fixed_route(network, vehicle, tour)
        for vehicle, tour in enumerate(tours)
        if tour or (network.must_drive and vehicle not in network.stranded)
    }


def with_breaks(route: FixedRoute, breaks: Floats) -> RouteWithBreaks | None:
    """None if they cannot all be taken or avoided."""
    due = [
        (index, opens, closes, takes)
        for index, (opens, closes, takes) in enumerate(breaks.tolist())
        if closes < np.inf
    ]
    plain = RouteWithBreaks(route, (None,) * len(route.earliest))
    return next(_placements(plain, due), None) if due else plain


def time_bounds(route: FixedRoute) -> tuple[Floats, Floats] | None:
    """Each stop's earliest and latest time, each of which is a schedule; None if there is none."""
    elapsed = np.append(0.0, (route.service + route.travel)[:-1].cumsum())
    first, last = np.append(route.pickup, 0), np.append(route.dropoff, len(elapsed) - 1)
    spans = np.append(route.service[route.pickup] + route.ride_limit, route.max_duration)
    # Counted without the driving and serving so far, times can only rise along the route.
    slack = spans - (elapsed[last] - elapsed[first])
    if slack.min() < -TOLERANCE:
        return None
    earliest, latest, slack = route.earliest - elapsed, route.latest - elapsed, slack.clip(0)
    for _ in range(len(spans) + 1):
        earliest, latest = (
            np.maximum.accumulate(earliest),
            np.minimum.accumulate(latest[::-1])[::-1],
        )
        boards, alights = earliest[last] - slack, latest[first] + slack
        if (boards <= earliest[first]).all() and (alights >= latest[last]).all():
            break
        np.maximum.at(earliest, first, boards)
        np.minimum.at(latest, last, alights)
    tolerance = TOLERANCE + 4 * np.spacing(route.earliest.max())
    return None if (earliest > latest + tolerance).any() else (earliest + elapsed, latest + elapsed)


def _placements(
    so_far: RouteWithBreaks, due: list[tuple[int, float, float, float]]
) -> Iterator[RouteWithBreaks]:
    """Off duty if that can be. Otherwise where the vehicle has most time to spare."""
    route, taken = so_far
    if (bounds := time_bounds(route)) is None:
        return
    if not due:
        yield so_far
        return
    (index, opens, closes, duration), *others = due
    ends_by, starts_from = route.latest.copy(), route.earliest.copy()
    ends_by[-1], starts_from[0] = min(ends_by[-1], closes), max(starts_from[0], opens + duration)
    for off_duty in (route._replace(latest=ends_by), route._replace(earliest=starts_from)):
        yield from _placements(RouteWithBreaks(off_duty, taken), others)

    begins = np.maximum(bounds[0] + route.service, opens)[:-1]
    spare = bounds[1][1:] - route.travel[:-1] - duration - begins
    boarding = np.bincount(route.pickup, minlength=len(taken))
    aboard = (boarding - np.bincount(route.dropoff, minlength=len(taken))).cumsum()[:-1]
    give = 10 * TOLERANCE
    possible = np.flatnonzero((aboard == 0) & (begins <= closes + give) & (spare >= -give))
    for at in possible[np.argsort(-spare[possible], kind="stable")].tolist():
        longer = _with_stop(route, at + 1, opens, closes, duration)
        yield from _placements(
            RouteWithBreaks(longer, (*taken[: at + 1], index, *taken[at + 1 :])), others
        )


def _with_stop(route: FixedRoute, at: int, opens: float, closes: float, takes: float) -> FixedRoute:
    """At the place of the stop before it."""
    return route._replace(
        earliest=np.insert(route.earliest, at, opens),
        latest=np.insert(route.latest, at, closes),
        service=np.insert(route.service, at, takes),
        travel=np.insert(route.travel, at - 1, 0.0),
        pickup=route.pickup + (route.pickup >= at),
        dropoff=route.dropoff + (route.dropoff >= at),
    )
