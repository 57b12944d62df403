"""This module finds out whether traffic alone keeps a request from being served."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from darpmip.network.fixed_route import FixedRoute, route_without_breaks
from darpmip.network.network import Network
from darpmip.network.schedules import time_bounds
from darpmip.network.tolerance import tolerance_with_rounding
from darpmip.network.traffic.pieces import horizon_of, leg_pieces
from darpmip.problem.broken_limits import format_duration


def why_too_slow(network: Network, request: int, vehicles: NDArray[np.bool_]) -> str | None:
    """Return why traffic lets no vehicle in the mask serve a request alone, or None if one can.

    Breaks are ignored, and the checker's tolerance is allowed for.
    """
    if network.traffic is None:
        return None
    easing = tolerance_with_rounding(network)
    tour = request, request + network.requests
    kinds = set(network.kind[vehicles].tolist())

    def routes_in(network: Network) -> list[FixedRoute]:
        return [route_without_breaks(network, kind, tour).eased(easing, easing) for kind in kinds]

    if any(time_bounds(route) for route in routes_in(network)):
        return None
    unlimited = replace(network, ride_limit=np.full(network.requests, np.inf))
    ride = min(map(_least_driving, routes_in(unlimited)), default=np.inf)
    limit = network.ride_limit[request]
    if limit + easing < ride < np.inf:
        takes, overrun = (format_duration(network.instance, time) for time in (ride, ride - limit))
        return (
            f"in the traffic at its time the ride takes {takes}, which is {overrun} over its limit"
        )
    return "in the traffic at its time, no vehicle keeps both its windows and all limits"


def _least_driving(route: FixedRoute) -> float:
    """Return the least time of the leg from a route's pickup to its drop-off, or else infinity."""
    if not (route.traffic and (bounds := time_bounds(route))):
        return np.inf
    earliest, latest = bounds
    latest = np.minimum(latest, horizon_of(route, route.traffic, earliest))
    # The route serves one request, so position 1 is its pickup, and leg 1 is its ride.
    leg = leg_pieces(route, route.traffic, earliest, latest)[1]
    changes = np.cumsum(np.multiply(leg.widths, np.subtract(leg.slopes, 1)))
    return float(leg.arrives - leg.begins - route.service[1] + changes.min(initial=0.0))
