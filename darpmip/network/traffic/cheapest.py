"""The cheapest schedule of a single route in traffic, by a small MILP.

The arrival after each leg is piecewise linear in the departure, and a *kink* lies between two
pieces. `network.traffic.pieces` describes the formulation.
"""

import numpy as np

from darpmip.network.fixed_route import FixedRoute, RouteTraffic
from darpmip.network.matrices import Floats
from darpmip.network.traffic.pieces import horizon_of, leg_pieces
from darpmip.problem.errors import SolverError


def cheapest_in_traffic(
    route: FixedRoute, traffic: RouteTraffic, earliest: Floats, latest: Floats
) -> Floats:
    """Return a schedule of the least cost, given the route's earliest and latest schedules.

    The variables are each stop's delay beyond its earliest time, then the part of that delay which
    falls into each piece of the leg that follows, and then a binary variable for each kink.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and seldom needed

    latest = np.minimum(latest, horizon_of(route, traffic, earliest))
    legs = leg_pieces(route, traffic, earliest, latest)
    leg_of = np.repeat(np.arange(len(legs)), [len(leg.widths) for leg in legs])
    widths = np.concatenate([leg.widths for leg in legs])
    slopes = np.concatenate([leg.slopes for leg in legs])
    kinks = np.flatnonzero(leg_of[:-1] == leg_of[1:])  # by the piece before each
    max_values = np.r_[latest - earliest, widths, np.ones(len(kinks))]
    # Each variable is a row of the identity matrix, so linear expressions are rows of coefficients.
    delay, filled, is_full = np.split(
        np.eye(len(max_values)), np.cumsum([len(earliest), len(widths)])
    )

    in_leg = np.arange(len(legs))[:, None] == leg_of
    added_waiting = delay[1:] - (in_leg * slopes) @ filled
    waiting = (earliest[1:] - route.arrivals(earliest)).clip(0)
    first, last = route.spans()
    added_span = delay[last] - delay[first]
    spare = (route.span_limits() - (earliest[last] - earliest[first])).clip(0)
    constraints = [
        LinearConstraint(delay[:-1] - in_leg @ filled, 0, 0),
        LinearConstraint(added_waiting, lb=-waiting),
        LinearConstraint(added_span, ub=spare),
        LinearConstraint(filled[kinks] - widths[kinks, None] * is_full, lb=0),
        LinearConstraint(filled[kinks + 1] - widths[kinks + 1, None] * is_full, ub=0),
    ]
    added_driving = (in_leg * (slopes - 1)) @ filled
    costs = route.span_prices() @ added_span - route.wait_cost_by_leg() @ added_driving
    solved = milp(
        costs / (np.abs(costs).max() or 1.0),
        constraints=constraints,
        integrality=is_full.sum(axis=0),
        bounds=Bounds(0, max_values),
        options={"mip_rel_gap": 0.0},
    )
    if not solved.success:
        raise SolverError(f"the MILP for a route's schedule failed: {solved.message}")
    return earliest + delay @ solved.x
