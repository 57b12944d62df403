"""The operating rules that concern one route: who may ride in it, layouts, route rules, breaks."""

from darpmip.heuristics.jit.decorators import inlined, kernel
from darpmip.heuristics.routing.routes import LOAD_TOLERANCE, Routes
from darpmip.heuristics.rules.breaks import can_take_breaks
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.rules.walks import walk_route
from darpmip.heuristics.tables.data import Data

NOBODY = -1  # in place of a request


@inlined
def may_serve(rules: RuleTables | None, vehicle: int, request: int) -> bool:
    """Tell whether `vehicle` is allowed, and has the skills, to serve `request`."""
    if rules is None:
        return True
    return len(rules.may_serve) == 0 or rules.may_serve[vehicle, request]


@inlined
def has_layout(
    rules: RuleTables | None,
    data: Data,
    routes: Routes,
    vehicle: int,
    row: int,
    at: int,
    added_request: int,
) -> bool:
    """Tell whether one of the vehicle's layouts holds the load after position `at` of a row.

    The load of `added_request` is added, unless that is `NOBODY`. The caller must have checked that
    each unit of load fits `Data.capacity`, which decides the matter if there is only one layout.
    """
    if rules is None:
        return True
    if rules.layouts.shape[1] == 1:
        return True
    for layout in range(rules.layouts.shape[1]):
        min_room = 0.0
        for unit in range(len(data.load_change)):
            added_load = data.load_change[unit, added_request] if added_request != NOBODY else 0.0
            room = routes.room[row, unit, at] - rules.layouts[vehicle, layout, unit]
            min_room = min(min_room, room - added_load)
        if min_room >= -LOAD_TOLERANCE:
            return True
    return False


@inlined
def keeps_rules(
    rules: RuleTables | None, data: Data, routes: Routes, vehicle: int, row: int
) -> bool:
    """Tell whether the route in `row` keeps the operating rules, and set its `extra_weight`.

    The route must be the one that is being evaluated, and must have passed all other tests.
    """
    if rules is None:
        return True
    return not rules.tests_routes or _keeps_rules(rules, data, routes, vehicle, row)


@kernel
def _keeps_rules(rules: RuleTables, data: Data, routes: Routes, vehicle: int, row: int) -> bool:
    visits = routes.visits[row]
    summary = routes.rows[row]
    summary.extra_weight = 0
    for index in range(summary.size // 2 - 1):  # The last pair is the start and the end.
        at = routes.pairs[index].first
        request = visits[at].node
        summary.extra_weight += rules.extra_weight[request]
        if not may_serve(rules, vehicle, request):
            return False
        if not has_layout(rules, data, routes, vehicle, row, at, NOBODY):
            return False
    if not walk_route(rules.steps, routes, vehicle, row):
        return False
    if summary.size == 2 or not rules.breaks.shape[1]:
        return True
    return can_take_breaks(data, routes, rules.breaks[vehicle], visits, summary.size)
