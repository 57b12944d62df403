"""The kernel that takes all route rules one stop further. The search and the labelling share it."""

import numpy as np

from darpmip.heuristics.jit.decorators import inlined, unsigned
from darpmip.heuristics.jit.pointers import call, pointer_into
from darpmip.heuristics.rules.step_compiler import StepFailure
from darpmip.heuristics.rules.step_tables import COST, Steps
from darpmip.heuristics.tables.geometry import LOOKED_UP, distance_between
from darpmip.network.matrices import Floats
from darpmip.problem.route_rule import NO_REQUEST, RouteStop


@inlined
def take_step(
    steps: Steps, start: int, origin: int, destination: int, before: Floats, after: Floats
) -> bool:
    """Write to `after` the walk that goes on from `before`, and tell whether the rules allow that.

    The vehicle whose start node is `start` drives from the node `origin` to `destination`. The two
    walks must be different arrays. A step that fails raises a `StepFailure`.
    """
    copy_walk(before, after)
    here, there = steps.nodes[unsigned(origin)], steps.nodes[unsigned(destination)]
    if there.is_skipped:
        return True
    distance = time = 0.0
    if there.is_driven and steps.geometry == LOOKED_UP:
        at = np.uint64(here.row + there.column)
        distance, time = steps.legs[at], steps.legs[at + np.uint64(1)]
    elif there.is_driven:
        distance = distance_between(steps.geometry, here, there)
        time = distance / steps.speed
    stop = RouteStop(
        there.request,
        there.is_pickup,
        there.request == NO_REQUEST,
        steps.nodes[unsigned(start)].vehicle,
        here.distance_so_far + distance,
        here.time_so_far + time,
    )
    for index in range(len(steps.rules)):
        rule = steps.rules[index]
        table = pointer_into(steps.tables, rule.table)
        cost = call(rule.step, (pointer_into(after, rule.state), stop, table))
        if cost == np.inf:
            return False
        if not cost >= 0:  # This is true of NaN too.
            state = pointer_into(before, rule.state)
            numbers = stop.request, np.int64(stop.is_pickup), stop.vehicle
            call(
                rule.report_fault,
                (rule.step, state, *numbers, stop.distance, stop.travel_time, cost),
            )
            raise StepFailure
        after[COST] += cost
    return True


@inlined
def copy_walk(source: Floats, target: Floats) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@inlined
def have_same_states(one: Floats, other: Floats) -> bool:
    """Tell whether two walks differ in nothing but their costs."""
    for index in range(COST + 1, len(one)):  # noqa: SIM110  (Numba has no generator expressions)
        if one[index] != other[index]:
            return False
    return True
