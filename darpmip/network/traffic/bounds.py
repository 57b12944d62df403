"""The earliest and the latest schedule of a fixed route in traffic."""

import numpy as np

from darpmip.network.fixed_route import FixedRoute, RouteTraffic
from darpmip.network.matrices import Floats
from darpmip.network.periods import mirrored, shifted
from darpmip.network.traffic.raising import TimedSpan, TimedStop, lower_times, raise_times


def time_bounds_in_traffic(
    route: FixedRoute, traffic: RouteTraffic, tolerance: float
) -> tuple[Floats, Floats] | None:
    """Return the result of `schedules.time_bounds` for a route with its `traffic`.

    Not every time between a stop's bounds need be feasible: a ride may keep its limit before and
    after the rush hour, but not during it.
    """
    origin = route.time_origin()
    periods = shifted(traffic.periods, -origin)
    columns = (
        route.earliest - origin,
        route.latest - origin,
        route.service,
        (route.travel - traffic.setup).clip(0),
        traffic.setup,
    )
    stops = [TimedStop(*row) for row in np.column_stack(columns).tolist()]
    first, last = route.spans()
    rows = zip(first.tolist(), last.tolist(), route.span_limits().tolist(), strict=True)
    spans = sorted((TimedSpan(*row) for row in rows), key=lambda span: span.last)
    if not raise_times(stops, spans, periods, tolerance):
        return None
    lower_times(stops, spans, mirrored(periods), tolerance)
    earliest, latest = np.array([(stop.earliest, stop.latest) for stop in stops]).T + origin
    return earliest, latest


def just_in_time(
    route: FixedRoute, traffic: RouteTraffic, earliest: Floats, tolerance: float
) -> Floats:
    """Return a schedule that ends as the earliest does, starts late, and has riders board late."""
    # Each `bounds` below holds the earliest and the latest schedule. First the end is fixed.
    is_end = np.arange(len(earliest)) == len(earliest) - 1
    route = route._replace(latest=np.where(is_end, earliest, route.latest))
    if (bounds := time_bounds_in_traffic(route, traffic, tolerance)) is None:
        return earliest
    # Then the start is put as late as that end allows.
    route = route._replace(earliest=np.append(bounds[1][0], earliest[1:]))
    if (bounds := time_bounds_in_traffic(route, traffic, tolerance)) is None:
        return earliest
    # Last, the pickups are delayed as far as they can be without moving any other stop.
    earliest, latest = bounds[0], bounds[0].copy()
    latest[route.pickup] = bounds[1][route.pickup]
    bounds = time_bounds_in_traffic(route._replace(latest=latest), traffic, tolerance)
    return bounds[1] if bounds else earliest
