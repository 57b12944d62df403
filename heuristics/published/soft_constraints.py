"""Penalties for searches whose routes may violate constraints (Cordeau and Laporte, 2003).

Four constraints are soft: the load, the route's duration, the time windows and the ride times.
The *value* of a route is its cost plus each violation times that constraint's penalty weight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, inlined, kernel
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.routing.routes import Routes, row_of
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE

CONSTRAINTS = 4
LOAD, DURATION, WINDOW, RIDE = range(CONSTRAINTS)
MIN_PENALTY_WEIGHT = 1e-3
MAX_PENALTY_WEIGHT = 1e6


@passed_by_reference
class SoftConstraints(NamedTuple):
    """SoftConstraints holds the penalty weights, the routes' violations, and scratch space."""

    weights: Floats  # by constraint
    violations: Floats  # by row of `routes.visits`, and constraint
    forbidden: NDArray[np.bool_]  # by origin and destination: the arcs that no feasible route has
    earliest_schedule: Floats  # of one route; see `insertion_bounds.prepare_bounds`
    # `eight_step` builds the `FixedRoute` of the draft in these three arrays.
    route_floats: Floats
    ride_positions: Ints
    is_passenger: NDArray[np.bool_]


def new_soft_constraints(data: Data, routes: Routes) -> SoftConstraints:
    """Return soft constraints with all weights 1 and no forbidden arcs."""
    rows, width = routes.visits.shape
    nodes = len(data.nodes)
    return SoftConstraints(
        weights=np.ones(CONSTRAINTS),
        violations=np.zeros((rows, CONSTRAINTS)),
        forbidden=np.zeros((nodes, nodes), np.bool_),
        earliest_schedule=np.zeros((2, width)),
        route_floats=np.zeros((6, width)),
        ride_positions=np.zeros((2, width), np.int64),
        is_passenger=np.zeros(width, np.bool_),
    )


@inlined
def excess(time: float) -> float:
    """Return the positive part of a time, or 0 if that is only a rounding error."""
    return time if time > TIME_TOLERANCE / 10 else 0.0


@inlined
def route_value(routes: Routes, soft: SoftConstraints, row: int) -> float:
    """Return the cost plus the penalties of the evaluated route in `row`."""
    value = routes.rows[row].cost
    for constraint in range(CONSTRAINTS):
        value += soft.weights[constraint] * soft.violations[row, constraint]
    return value


@kernel
def violation_penalty(routes: Routes, soft: SoftConstraints) -> float:
    """Return the penalties of all routes. The sum is 0 exactly if no route violates anything."""
    total = 0.0
    for vehicle in range(len(routes.fleet)):
        for constraint in range(CONSTRAINTS):
            total += soft.weights[constraint] * soft.violations[row_of(routes, vehicle), constraint]
    return total


@kernel
def adjust_penalty_weights(routes: Routes, soft: SoftConstraints, factor: float) -> None:
    """Multiply the weight of each violated constraint by `factor`, and divide the others by it."""
    for constraint in range(CONSTRAINTS):
        is_violated = False
        for vehicle in range(len(routes.fleet)):
            is_violated |= soft.violations[row_of(routes, vehicle), constraint] > 0
        weight = soft.weights[constraint] * (factor if is_violated else 1 / factor)
        soft.weights[constraint] = min(max(weight, MIN_PENALTY_WEIGHT), MAX_PENALTY_WEIGHT)
