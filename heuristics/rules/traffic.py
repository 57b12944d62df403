"""The search's calls to the tests of `heuristics.traffic`, for an instance with a speed profile.

The rest of the search assumes the profile's top speed, so these tests see only what is feasible at
that speed. The arguments of each call are those of a function in `traffic.calls`, in its order.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, signed
from darpmip.heuristics.jit.pointers import call, pointer_into
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data


@inlined
def fits_traffic(
    rules: RuleTables | None, data: Data, routes: Routes, vehicle: int, row: int, cost: float
) -> bool:
    """Tell whether the route that is being evaluated has a schedule in traffic, and set its cost.

    `cost` is the part of that cost which does not depend on the times.
    """
    if rules is None:
        return True
    summary = routes.rows[row]
    if not rules.route_test or summary.size == 2:
        return True
    arguments = (
        pointer_into(rules.periods, 0),
        pointer_into(data.nodes, 0),
        pointer_into(rules.arrivals, 0),
        pointer_into(routes.visits, row * routes.visits.shape[1]),
        pointer_into(routes.pairs, 0),
        pointer_into(rules.breaks, vehicle * rules.breaks.shape[1]),
        pointer_into(routes.break_steps, 0),
        pointer_into(routes.times, 0),  # stops: scratch space
        pointer_into(routes.times, len(routes.times) // 2),  # spans: scratch space
        rules.periods.shape[1],  # period_count
        summary.size,  # size
        rules.breaks.shape[1],  # break_count
        signed(rules.prices_riders),
        # narrows: without the triangle inequality, an insertion might widen the visits' bounds.
        signed(data.metric),
    )
    summary.cost = cost + call(rules.route_test, arguments)
    return summary.cost < np.inf


@inlined
def traffic_cost(
    rules: RuleTables | None,
    data: Data,
    visits: Records,
    request: int,
    positions: tuple[int, int],
    legs: tuple[float, float, float, float],
) -> float:
    """Return the result of `traffic.insertion.cost_of_delays`, or 0 without traffic."""
    if rules is None:
        return 0.0
    if not (rules.insertion_test and data.metric):
        return 0.0
    arguments = (
        pointer_into(rules.periods, 0),
        pointer_into(data.nodes, 0),
        pointer_into(rules.arrivals, 0),
        pointer_into(visits, 0),
        signed(request),
        signed(positions[0]),  # i: the pickup goes after this position
        signed(positions[1]),  # j: the drop-off goes after this position
    )
    return call(rules.insertion_test, arguments + legs)
