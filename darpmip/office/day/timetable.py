"""Times for a changed route that move its riders' pickups as little as can be."""

import numpy as np

from darpmip.network.breaks import RouteWithBreaks, time_bounds, with_breaks
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats
from darpmip.office.day.remaining_problem import Rest
from darpmip.problem.plan import Route, Visit

Stop = tuple[str, str]  # a kind of stop, and its request
DIGITS = 9


def steady_times(
    route: FixedRoute, breaks: Floats, wanted: Floats
) -> tuple[RouteWithBreaks, Floats] | None:
    """Pickups as near their `wanted` times as they can be, in order; NaN is no wish.

    The other stops are as early as possible, but nobody boards or leaves the depot only to wait.
    """
    at = route.pickup[np.isfinite(wanted[route.pickup])]
    granted = wanted[at].clip(route.earliest[at], route.latest[at])
    if not (rested := with_breaks(pinned(route, at, granted), breaks)) or not time_bounds(
        rested.route
    ):
        if not (rested := with_breaks(route, breaks)):
            return None
        positions = np.flatnonzero([index is None for index in rested.taken])
        for position, time in zip(positions[at], granted, strict=True):
            if not (bounds := time_bounds(rested.route)):
                return None
            nearest = min(max(time, bounds[0][position]), bounds[1][position])
            rested = rested._replace(route=pinned(rested.route, position, nearest))
    if not (bounds := time_bounds(rested.route)):
        return None
    others = np.ones(len(bounds[0]), np.bool_)
    others[0] = others[rested.route.pickup] = False
    late = time_bounds(pinned(rested.route, others, bounds[0][others]))
    return rested, late[1] if late else bounds[0]


def pinned(route: FixedRoute, positions: object, times: object) -> FixedRoute:
    earliest, latest = route.earliest.copy(), route.latest.copy()
    earliest[positions] = latest[positions] = times  # type: ignore[call-overload]
    return route._replace(earliest=earliest, latest=latest)


def stops_of(rest: Rest, vehicle: int, tour: tuple[int, ...]) -> list[Stop | None]:
    """A tour by name, with None for its pinned stops."""
    requests, n, first = (
        rest.plain.instance.requests,
        rest.plain.requests,
        len(rest.pinned[vehicle]),
    )
    named = [("pickup" if stop < n else "dropoff", requests[stop % n].id) for stop in tour[first:]]
    return [*[None] * first, *named]


def whole_route(
    rest: Rest, vehicle: int, stops: list[Stop | None], taken: tuple[int | None, ...], times: Floats
) -> Route:
    """What stays of a vehicle's day, and then these stops and breaks."""
    standing, old_times = rest.standings[vehicle], rest.situation.old_times
    ends: list[tuple[str, str | None] | None] = [
        None if standing.fixed else ("start", None),
        ("end", None),
    ]
    remaining, visits = iter([ends[0], *stops, ends[1]]), []
    for index, time in zip(taken, (times - rest.offset).tolist(), strict=True):
        if index is not None:
            visits.append(Visit(kind="break", index=index, time=round(time, DIGITS)))
        elif stop := next(remaining):
            old = old_times.get(stop[::-1], np.inf)
            time = old if abs(time - old) < 10**-DIGITS else round(time, DIGITS) + 0.0
            visits.append(Visit.model_validate({"kind": stop[0], "request": stop[1], "time": time}))
    if not standing.vehicle.returns and len(visits) == 1:  # it ended with its last stop
        visits = [Visit(kind="end", time=standing.done)]
    return Route(vehicle=standing.vehicle.id, stops=(*standing.fixed, *visits))
