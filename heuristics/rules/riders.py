"""The rules of one route: who may ride in which vehicle, in what layout, and the breaks."""

from darpmip.heuristics.jit.decorators import inlined, kernel
from darpmip.heuristics.routing.routes import LOAD_TOLERANCE, Routes
from darpmip.heuristics.rules.breaks import can_take_breaks
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data

NOBODY = -1


@inlined
def may_serve(rules: RuleTables | None, vehicle: int, request: int) -> bool:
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
    joiner: int,
) -> bool:
    """Whether one layout holds the load after a stop, and a `joiner`, if each unit alone fits."""
    if rules is None:
        return True
    if rules.layouts.shape[1] == 1:
        return True
    for layout in range(rules.layouts.shape[1]):
        least = 0.0
        for unit in range(len(data.load_change)):
            joining = data.load_change[unit, joiner] if joiner != NOBODY else 0.0
            room = routes.room[row, unit, at] - rules.layouts[vehicle, layout, unit]
            least = min(least, room - joining)
        if least >= -LOAD_TOLERANCE:
            return True
    return False


@inlined
def keeps_rules(
    rules: RuleTables | None, data: Data, routes: Routes, vehicle: int, row: int
) -> bool:
    """For a row that is feasible in all else. Notes what its requests weigh."""
    if rules is None:
        return True
    return _keeps_rules(rules, data, routes, vehicle, row)


@kernel
def _keeps_rules(rules: RuleTables, data: Data, routes: Routes, vehicle: int, row: int) -> bool:
    visits, summary = routes.visits[row], routes.rows[row]
    summary.extra_weight = 0
    for index in range(summary.size // 2 - 1):  # the last pair is the start and the end
        at = routes.pairs[index].first
        request = visits[at].node
        summary.extra_weight += rules.extra_weight[request]
        if not may_serve(rules, vehicle, request):
            return False
        if not has_layout(rules, data, routes, vehicle, row, at, NOBODY):
            return False
    if summary.size == 2 or not rules.breaks.shape[1]:
        return True
    return can_take_breaks(data, routes, rules.breaks[vehicle], visits, summary.size)
