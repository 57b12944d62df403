"""This module finds the earliest, the latest and the cheapest schedule of a single route.

A *span* is a pair of stops with a limit or a price on the time between them: a ride, the whole
route, or the time before or after a break. `models.slack_lp` also ranks the schedules that cost the
same, and handles transfers.
"""

import numpy as np

from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats
from darpmip.network.traffic.bounds import just_in_time, time_bounds_in_traffic
from darpmip.network.traffic.cheapest import cheapest_in_traffic
from darpmip.problem.errors import SolverError

ROUNDING_ERROR = 2e-7  # in units of time; the spacing of floats is added for large times
RELATIVE_COST_ERROR = 1e-12

TimeBounds = tuple[Floats, Floats]
"""The earliest and the latest time of each stop. Each of the two is itself a schedule."""


def time_bounds(route: FixedRoute, tolerance: float | None = None) -> TimeBounds | None:
    """Return the earliest and the latest feasible schedule of a route, or None if it has none.

    The windows are narrowed along the route and across each span until nothing changes. A limit may
    be missed by `tolerance`, which by default allows for rounding errors.
    """
    if tolerance is None:
        tolerance = ROUNDING_ERROR + 4 * np.spacing(route.earliest.max())
    if route.traffic:
        return time_bounds_in_traffic(route, route.traffic, tolerance)
    elapsed = route.elapsed()
    first, last = route.spans()
    max_waiting = route.span_limits() - (elapsed[last] - elapsed[first])
    if max_waiting.min() < -tolerance:
        return None
    max_waiting = max_waiting.clip(0)
    # With the travel and service so far subtracted, a schedule is a non-decreasing sequence.
    origin = route.time_origin()
    earliest, latest = route.earliest - origin - elapsed, route.latest - origin - elapsed
    for _ in range(len(first) + 1):
        earliest = np.maximum.accumulate(earliest)
        latest = np.minimum.accumulate(latest[::-1])[::-1]
        earliest_first = earliest[last] - max_waiting
        latest_last = latest[first] + max_waiting
        if (earliest_first <= earliest[first]).all() and (latest_last >= latest[last]).all():
            break
        np.maximum.at(earliest, first, earliest_first)
        np.minimum.at(latest, last, latest_last)
    if (earliest > latest + tolerance).any():
        return None
    return earliest + elapsed + origin, latest + elapsed + origin


def cost_floor(route: FixedRoute, bounds: TimeBounds) -> float:
    """Return a lower bound on `route.cost`, in which each span is as short as it could be alone."""
    earliest, latest = bounds
    elapsed = route.elapsed()
    first, last = route.spans()
    spans = np.maximum(elapsed[last] - elapsed[first], earliest[last] - latest[first])
    lateness = max(0.0, earliest[-1] - route.arrive_by)
    # A ride's span includes the service at its pickup, which is not ride time.
    overcharge = route.ride_cost @ route.service[route.pickup]
    if route.traffic:  # What a ride takes beyond its time at top speed may be driving, not waiting.
        beyond = (spans - (elapsed[last] - elapsed[first]))[: len(route.pickup)]
        overcharge += route.traffic.wait_cost @ beyond
    return float(route.span_prices() @ spans - overcharge + route.lateness_cost * lateness)


def cheapest_schedule(route: FixedRoute, bounds: TimeBounds) -> Floats:
    """Return a schedule of the least cost. Lateness and the spans must not both have a price."""
    times = without_needless_waiting(route, bounds)
    if route.cost(times) <= cost_floor(route, bounds) * (1 + RELATIVE_COST_ERROR):
        return times
    if route.traffic:
        return cheapest_in_traffic(route, route.traffic, *bounds)
    return _schedule_by_lp(route, bounds) if route.ride_cost.any() else times


def without_needless_waiting(route: FixedRoute, bounds: TimeBounds) -> Floats:
    """Return a schedule of the least duration and lateness, in which riders board just in time.

    In traffic, a schedule that ends later may be shorter still.
    """
    earliest, latest = bounds
    if route.traffic:
        return just_in_time(route, route.traffic, earliest, ROUNDING_ERROR)
    elapsed = route.elapsed()
    departure = min(latest[0], earliest[-1] - elapsed[-1])
    times = np.maximum(earliest, departure + elapsed)
    for at in route.pickup[::-1]:
        in_time = times[at + 1] - route.service[at] - route.travel[at]
        times[at] = max(times[at], min(latest[at], in_time))
    return times


def _schedule_by_lp(route: FixedRoute, bounds: TimeBounds) -> Floats:
    """Solve the LP whose variables are the delays of the stops beyond their earliest times."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    earliest, latest = bounds
    first, last = route.spans()
    unit = np.eye(len(earliest))
    spans = unit[last] - unit[first]
    rows = np.vstack([unit[:-1] - unit[1:], spans])
    limits = np.r_[-np.diff(route.elapsed()), route.span_limits()]
    slack = (limits - rows @ earliest).clip(0)  # The earliest schedule is feasible.
    is_limited = slack < np.inf
    prices = route.span_prices()
    solved = linprog(
        prices @ spans / prices.max(),
        A_ub=rows[is_limited],
        b_ub=slack[is_limited],
        bounds=np.c_[np.zeros(len(earliest)), (latest - earliest).clip(0)],
    )
    if not solved.success:
        raise SolverError(f"the LP for a route's schedule failed: {solved.message}")
    return earliest + solved.x
