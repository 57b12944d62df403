"""These are the checker's tests of the rules that read only the order of one route's stops.

They implement the built-in route rules apart from the solver, so that its mistakes cannot hide.
A user's rule is run as plain Python.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from darpmip.problem.instance import Request, Vehicle
from darpmip.problem.plan import Route
from darpmip.problem.route_rule import RouteRule, RouteStop

USER_RULE = "route rule"
# These are the values of `Violation.rule` for the route rules.
ROUTE_RULES = ("max_distance", "max_trips", "last_in_first_out", "group", "apart_from", USER_RULE)


class RouteFault(NamedTuple):
    """A RouteFault is a rule that a route breaks at the stop in one position."""

    rule: str
    position: int
    detail: str


def sharing_faults(
    vehicle: Vehicle, route: Route, requests: Mapping[str, Request]
) -> Iterator[RouteFault]:
    """Yield a fault for each stop that breaks `group`, `apart_from` or `last_in_first_out`."""
    aboard: dict[str, Request] = {}  # by id, in the order of boarding
    for position, visit in enumerate(route.stops):
        if visit.request is None:
            continue
        request = requests[visit.request]
        if visit.kind.endswith("pickup"):
            for other in aboard.values():
                if len({request.group, other.group} - {None}) == 2:
                    detail = (
                        f"is of group {request.group}, but {other.id} of {other.group} is aboard"
                    )
                    yield RouteFault("group", position, detail)
                if other.id in request.apart_from or request.id in other.apart_from:
                    yield RouteFault("apart_from", position, f"{other.id} is aboard")
            aboard[request.id] = request
        elif request.id in aboard:
            if vehicle.last_in_first_out and (last := next(reversed(aboard))) != request.id:
                yield RouteFault(
                    "last_in_first_out", position, f"{last} boarded later, and is in the way"
                )
            del aboard[request.id]


def walk(rule: RouteRule, stops: list[tuple[int, RouteStop]]) -> tuple[float, RouteFault | None]:
    """Return what a user's rule charges for some stops, up to the first that it forbids.

    Each stop comes with its position in the route. The second result is the fault, or None.
    """
    import numpy as np  # A check without route rules does not wait for it.

    state = np.zeros(rule.size)
    total = 0.0
    for position, stop in stops:
        if (cost := rule.take_step(state, stop)) == math.inf:
            return total, RouteFault(USER_RULE, position, f'the rule "{rule.name}" forbids it')
        total += cost
    return total, None
