"""The kernel that takes all route rules one stop further. The search and the labelling share it.

A *route rule* is like a resource in a labelling algorithm. Its *state* is a few numbers, and its
*step* is the function that updates them at a stop and returns a cost, which is infinite if the rule
forbids the stop.

A *walk* is not a sequence of nodes here. It is the vector that holds the rules' cost so far, at the
index `COST`, and then the states of all rules.
"""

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
    route_rules: Steps, start: int, origin: int, destination: int, before: Floats, after: Floats
) -> bool:
    """Call each rule's step at the node `destination`, and tell whether all rules allow that stop.

    The vehicle whose start node is `start` comes from the node `origin`, where its walk was
    `before`. The new walk is written to `after`, which must be a different array.

    Raises:
        StepFailure: A user's step has a bug: it raised an exception, or returned NaN or a negative
            cost. A forbidden stop raises nothing.
    """
    copy_walk(before, after)
    here, there = route_rules.nodes[unsigned(origin)], route_rules.nodes[unsigned(destination)]
    # The rules skip a node at which they are waived, and in replanning one that stands for the
    # past, which the vehicle's first walk already accounts for.
    if there.is_skipped:
        return True
    # The leg into a node is not driven if the node ends a route that does not return to a depot.
    # `is_driven` is also False everywhere if no rule reads the legs.
    distance = time = 0.0
    if there.is_driven and route_rules.geometry == LOOKED_UP:
        at = np.uint64(here.row + there.column)
        distance, time = route_rules.legs[at], route_rules.legs[at + np.uint64(1)]
    elif there.is_driven:
        distance = distance_between(route_rules.geometry, here, there)
        time = distance / route_rules.speed
    # In replanning, a vehicle may be between two stops. `distance_so_far` and `time_so_far` are the
    # part of that leg which it has already driven. Otherwise they are 0.
    stop = RouteStop(
        there.request,  # request
        there.is_pickup,  # is_pickup
        there.request == NO_REQUEST,  # is_end
        route_rules.nodes[unsigned(start)].vehicle,  # vehicle
        here.distance_so_far + distance,  # distance
        here.time_so_far + time,  # travel_time
    )
    for index in range(len(route_rules.rules)):
        rule = route_rules.rules[index]
        table = pointer_into(route_rules.tables, rule.table)
        cost = call(rule.step, (pointer_into(after, rule.state), stop, table))
        if cost == np.inf:
            return False
        if not cost >= 0:  # This is true of NaN too.
            # Python repeats the step from the old state, to word the message of the exception.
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
