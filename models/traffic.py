"""The legs of the slack model in traffic, which make it a MILP.

The arrival at a stop is a piecewise linear function of the time at the stop before it, as
`network.traffic.pieces` describes. Most legs have one piece, and need no binary variable.
"""

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo

from darpmip.models.solvers import Model
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.schedules import time_bounds
from darpmip.network.traffic.pieces import LegPieces, horizon_of, leg_pieces


def with_finite_windows(
    routes: Mapping[int, FixedRoute], linked_time: float | None
) -> dict[int, FixedRoute] | None:
    """Return the routes in traffic with narrow, finite windows, or None if one has no schedule.

    If routes wait for each other, `linked_time` is the sum of the least times between them.
    """
    bounded, horizons = dict(routes), {}
    for k, route in routes.items():
        if route.traffic:
            if (bounds := time_bounds(route)) is None:
                return None
            bounded[k] = route._replace(earliest=bounds[0], latest=bounds[1])
            horizons[k] = horizon_of(route, route.traffic, bounds[0])
    if linked_time is not None:
        horizons = dict.fromkeys(horizons, sum(horizons.values()) + linked_time)
    for k, horizon in horizons.items():
        bounded[k] = bounded[k]._replace(latest=np.minimum(bounded[k].latest, horizon))
    return bounded


def add_legs_in_traffic(model: Model, routes: Mapping[int, FixedRoute]) -> None:
    """Keep each stop of the routes in traffic from being served before the vehicle is there.

    Their windows must be finite. A leg is known by its vehicle and the position that it leaves.
    `model.saved_waiting[k]` is the cost of the waiting aboard that turns out to be slow driving.
    """
    legs: dict[tuple[int, int], LegPieces] = {
        (k, at): leg
        for k, route in routes.items()
        if route.traffic
        for at, leg in enumerate(leg_pieces(route, route.traffic, route.earliest, route.latest))
    }
    bent = [key for key, leg in legs.items() if len(leg.widths) > 1]
    pieces = [(k, at, piece) for k, at in bent for piece in range(len(legs[k, at].widths))]
    kinks = [(k, at, piece - 1) for k, at, piece in pieces if piece]
    model.filled = pyo.Var(pieces, bounds=lambda _, k, at, piece: (0, legs[k, at].widths[piece]))
    model.is_full = pyo.Var(kinks, within=pyo.Binary)

    def arrival(k: int, at: int) -> object:
        leg = legs[k, at]
        if len(leg.slopes) > 1:
            slopes = enumerate(leg.slopes)
            return leg.arrives + sum(slope * model.filled[k, at, piece] for piece, slope in slopes)
        # The leg has one piece or none, so the sum is its only slope, or 0.
        return leg.arrives + sum(leg.slopes) * (model.time[k, at] - leg.begins)

    @model.Constraint(list(legs))
    def travel_in_traffic(_: Model, k: int, at: int) -> object:
        return model.time[k, at + 1] >= arrival(k, at)

    @model.Constraint(bent)
    def sum_of_pieces(_: Model, k: int, at: int) -> object:
        filled = (model.filled[k, at, piece] for piece in range(len(legs[k, at].widths)))
        return model.time[k, at] == legs[k, at].begins + sum(filled)

    @model.Constraint(kinks)
    def full_piece(_: Model, k: int, at: int, piece: int) -> object:
        return model.filled[k, at, piece] >= legs[k, at].widths[piece] * model.is_full[k, at, piece]

    @model.Constraint(kinks)
    def next_piece(_: Model, k: int, at: int, piece: int) -> object:
        width = legs[k, at].widths[piece + 1]
        return model.filled[k, at, piece + 1] <= width * model.is_full[k, at, piece]

    @model.Expression(list(routes))
    def saved_waiting(_: Model, k: int) -> object:
        prices = enumerate(routes[k].wait_cost_by_leg().tolist())
        return sum(price * (arrival(k, at) - model.time[k, at]) for at, price in prices if price)
