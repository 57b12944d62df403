"""The cheapest schedule of a single route in traffic, by a small MILP.

The arrival after each leg is piecewise linear in the departure, and a *kink* lies between two
pieces. `network.traffic.pieces` describes the formulation.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from darpmip.network.fixed_route import FixedRoute, RouteTraffic
from darpmip.network.matrices import Floats
from darpmip.network.traffic.pieces import horizon_of, leg_pieces
from darpmip.problem.errors import SolverError


class _Rows(NamedTuple):
    """_Rows are the constraints `lower <= coefficients @ variables <= upper`."""

    coefficients: Floats
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf


def cheapest_in_traffic(
    route: FixedRoute, traffic: RouteTraffic, earliest: Floats, latest: Floats
) -> Floats:
    """Return a schedule of the least cost, given the route's earliest and latest schedules.

    The variables are each stop's delay beyond its earliest time, then the part of that delay which
    falls into each piece of the leg that follows, and then a binary variable for each kink.
    """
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
        _Rows(delay[:-1] - in_leg @ filled, 0, 0),
        _Rows(added_waiting, lower=-waiting),
        _Rows(added_span, upper=spare),
        _Rows(filled[kinks] - widths[kinks, None] * is_full, lower=0),
        _Rows(filled[kinks + 1] - widths[kinks + 1, None] * is_full, upper=0),
    ]
    added_driving = (in_leg * (slopes - 1)) @ filled
    costs = route.span_prices() @ added_span - route.wait_cost_by_leg() @ added_driving
    costs /= np.abs(costs).max() or 1.0
    return earliest + delay @ _minimise(costs, constraints, max_values, binaries=len(kinks))


def _minimise(costs: Floats, constraints: list[_Rows], max_values: Floats, binaries: int) -> Floats:
    """Return the optimal values of non-negative variables, of which the last are binary.

    SciPy's `milp` is not used, because the HiGHS within it may print on the user's stdout.
    """
    import highspy  # slow to import, and seldom needed

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    count = len(costs)
    columns = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), max_values)
    highs.changeColsCost(count, columns, costs)
    highs.changeColsIntegrality(binaries, columns[count - binaries :], np.ones(binaries, np.uint8))
    for coefficients, *limits in constraints:
        size = len(coefficients)
        lower, upper = (np.full(size, limit, float) for limit in limits)
        row, column = np.nonzero(coefficients)
        starts = np.searchsorted(row, np.arange(size))
        highs.addRows(size, lower, upper, len(row), starts, column, coefficients[row, column])
    # HiGHS allows one size of thread pool for each calling thread, and the user's may differ.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(highs.run).result()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        reason = highs.modelStatusToString(status)
        raise SolverError(f"the MILP for a route's schedule failed: {reason}")
    return np.array(highs.getSolution().col_value)
