"""The route rules in the search: their test of a whole route, and of one insertion.

A *walk* is not a sequence of nodes here. It is the vector that holds the rules' cost so far, and
then their states. `Routes.walks` keeps the walk after each visit. The test of an insertion
therefore begins at the pickup, and ends as soon as the states are again those of the old route.

A rule that judges a route at its end, such as "three trips or more", may allow no way to build the
route one request at a time. Once a rule has forbidden an end, some iterations therefore *defer* the
ends: they allow an *unfinished* route, whose end a rule forbids, until the repair is over.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel, signed, unsigned
from darpmip.heuristics.jit.randomness import Rng, uniform
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.rules.step_tables import COST, Steps
from darpmip.heuristics.rules.steps import copy_walk, have_same_states, take_step
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats

DEFERRING_SHARE = 0.5  # the share of the iterations that then defer the ends


@inlined
def walk_route(steps: Steps, routes: Routes, vehicle: int, row: int) -> bool:
    """Fill in the walks of a row, and tell whether the route rules allow its route."""
    if not len(steps.rules):
        return True
    visits, walks = routes.visits[row], routes.walks[row]
    size = routes.rows[row].size
    routes.rows[row].is_unfinished = False
    copy_walk(steps.first_walks[vehicle], walks[0])
    if size == 2:  # An idle vehicle takes no step.
        copy_walk(walks[0], walks[1])
        return True
    start = signed(visits[0].node)
    for at in range(size - 1):
        origin, stop = signed(visits[at].node), signed(visits[at + 1].node)
        if not take_step(steps, start, origin, stop, walks[at], walks[at + 1]):
            routes.rows[row].is_unfinished = True
            # Only the last arc leads to the end. Any other forbidden stop rejects the route.
            return at == size - 2 and _may_defer_end(steps, routes.totals[0])
    return True


@inlined
def _may_defer_end(steps: Steps, totals: Record) -> bool:
    """Note that a rule has forbidden the end of a route, and tell whether ends are deferred now.

    Rules that survive removal allow every part of a feasible route, so they never need deferring.
    """
    totals.has_forbidden_end = not steps.survives_removal
    return totals.defers_ends


@inlined
def defer_ends_at_random(rules: RuleTables | None, routes: Routes, rng: Rng) -> None:
    """Decide whether the iteration that begins defers the ends."""
    if rules is None:
        return
    totals = routes.totals[0]
    totals.defers_ends = totals.has_forbidden_end and uniform(rng) < DEFERRING_SHARE


@inlined
def ends_are_allowed(rules: RuleTables | None, routes: Routes) -> bool:
    """Stop deferring the ends, and tell whether none of the changed routes is unfinished."""
    if rules is None:
        return True
    routes.totals[0].defers_ends = False
    for index in range(routes.totals[0].changed):
        if routes.rows[routes.fleet[routes.changed[index]].row].is_unfinished:
            return False
    return True


@inlined
def rule_cost(rules: RuleTables | None, routes: Routes, row: int) -> float:
    """Return what the route rules charge for the route in a row that has been evaluated."""
    if rules is None or not len(rules.steps.rules):
        return 0.0
    return routes.walks[row, routes.rows[row].size - 1, COST]


@inlined
def added_rule_cost(
    rules: RuleTables | None, data: Data, routes: Routes, row: int, request: int, i: int, j: int
) -> float:
    """Return how much more the route rules charge if a request goes after the positions i and j.

    The result is infinite if a rule forbids that. The load must fit the vehicle.
    """
    if rules is None or not len(rules.steps.rules):
        return 0.0
    visits, walks, size = routes.visits[row], routes.walks[row], routes.rows[row].size
    spare_walks = routes.walks[len(routes.walks) - 1]
    stops = request, request + data.requests
    return _added_rule_cost(
        rules.steps, routes.totals[0], visits, walks[:size], spare_walks, stops, i, j
    )


@kernel
def _added_rule_cost(
    steps: Steps,
    totals: Record,
    visits: Records,
    walks: Floats,
    spare_walks: Floats,
    stops: tuple[int, int],
    i: int,
    j: int,
) -> float:
    """Do the work of `added_rule_cost`. `stops` are the pickup and the drop-off.

    In the new route, the pickup has the position `i + 1`, the drop-off `j + 2`, and the end
    `size + 1`. The new walks are written to the first two of `spare_walks` in turn.
    """
    start, origin = signed(visits[0].node), signed(visits[i].node)
    size = len(walks)
    before = walks[i]
    for position in range(i + 1, size + 2):  # in the new route
        # An old stop has moved by one position after the pickup, and by two after the drop-off.
        old_position = position - 1 - (position > j + 2)
        if position == i + 1:
            stop = stops[0]
        elif position == j + 2:
            stop = stops[1]
        else:
            stop = signed(visits[unsigned(old_position)].node)
        after = spare_walks[position & 1]
        is_allowed = take_step(steps, start, origin, stop, before, after)
        if not is_allowed and not (position == size + 1 and _may_defer_end(steps, totals)):
            return np.inf
        if position > j + 2 and have_same_states(after, walks[unsigned(old_position)]):
            # The rest of the route costs what it did before.
            return after[COST] - walks[old_position, COST]
        origin, before = stop, after
    return before[COST] - walks[size - 1, COST]
