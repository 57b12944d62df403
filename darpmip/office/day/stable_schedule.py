"""Schedules a changed route so that its pickups stay as near to their old times as possible.

A position is the index of a stop in a route, whose start has position 0. `time_bounds` gives the
earliest and the latest feasible time at each position, and each of the two is itself a schedule.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.breaks import RouteWithBreaks, time_bounds, with_breaks
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats


class ScheduledRoute(NamedTuple):
    """A ScheduledRoute is a route with its breaks as stops, and a time for every stop."""

    placed: RouteWithBreaks
    times: Floats


def stable_schedule(route: FixedRoute, breaks: Floats, old_times: Floats) -> ScheduledRoute | None:
    """Place the breaks and schedule the route, or return None if that is infeasible.

    Pickups keep their `old_times`, which are given by position and are NaN for new stops.
    Drop-offs, breaks and the end are then as early as possible. The start and the new pickups are
    as late as that allows, so that nobody boards or leaves the depot only to wait.
    """
    placed = _fix_old_pickups(route, breaks, old_times)
    if placed is None or (bounds := time_bounds(placed.route)) is None:
        return None
    earliest, _ = bounds
    is_early = np.ones(len(earliest), np.bool_)
    is_early[0] = False
    is_early[placed.route.pickup] = False
    bounds = time_bounds(with_fixed_times(placed.route, is_early, earliest[is_early]))
    if bounds is None:
        return ScheduledRoute(placed, earliest)
    _, latest = bounds
    return ScheduledRoute(placed, latest)


def _fix_old_pickups(
    route: FixedRoute, breaks: Floats, old_times: Floats
) -> RouteWithBreaks | None:
    """Return the route with its breaks, and with a fixed time for each pickup that had one.

    If the old times cannot all be kept, each pickup in turn gets the nearest feasible time.
    """
    pickups = route.pickup[np.isfinite(old_times[route.pickup])]
    targets = old_times[pickups].clip(route.earliest[pickups], route.latest[pickups])
    placed = with_breaks(with_fixed_times(route, pickups, targets), breaks)
    if placed and time_bounds(placed.route):
        return placed

    placed = with_breaks(route, breaks)
    if placed is None:
        return None
    for position, target in zip(positions_without_breaks(placed)[pickups], targets, strict=True):
        bounds = time_bounds(placed.route)
        if bounds is None:
            return None
        earliest, latest = bounds
        nearest = min(max(target, earliest[position]), latest[position])
        if sides := times_around_gap(placed.route, position, nearest):
            nearest = min(sides, key=lambda time: abs(time - target))
        placed = placed._replace(route=with_fixed_times(placed.route, position, nearest))
    return placed


def times_around_gap(route: FixedRoute, position: int, time: float) -> list[float]:
    """Return the nearest feasible times of a stop on each side of `time`; none if that is feasible.

    `time` must lie within the stop's bounds. Only traffic makes gaps between those, as when a ride
    keeps its limit before and after the rush hour but not during it.
    """
    if not route.traffic or time_bounds(with_fixed_times(route, position, time)):
        return []
    is_stop = np.arange(len(route.earliest)) == position
    before = time_bounds(route._replace(latest=np.where(is_stop, time, route.latest)))
    after = time_bounds(route._replace(earliest=np.where(is_stop, time, route.earliest)))
    sides = []
    if before:
        _, latest = before
        sides.append(latest[position])
    if after:
        earliest, _ = after
        sides.append(earliest[position])
    return sides


def with_fixed_times(
    route: FixedRoute, positions: int | np.ndarray, times: float | Floats
) -> FixedRoute:
    """Return the route with the windows at `positions` narrowed to the single instants `times`."""
    earliest = route.earliest.copy()
    latest = route.latest.copy()
    earliest[positions] = latest[positions] = times
    return route._replace(earliest=earliest, latest=latest)


def positions_without_breaks(placed: RouteWithBreaks) -> NDArray[np.intp]:
    """Return the positions of the stops that are not breaks."""
    return np.flatnonzero([index is None for index in placed.taken])
