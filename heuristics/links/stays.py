"""The kernels that move the releases and deadlines by which the search keeps the stays.

In a *stay*, a *follower* is picked up at least a *gap* after its *leader* is dropped off. The
*release* opens the window of the follower's pickup, and the *deadline* closes the window of the
leader's drop-off.

While both requests of a stay are in routes, the leader's deadline plus the gap is at most the
follower's release. Before one of them is inserted, `make_room` gives it all the time that the other
one's route can spare. Afterwards, `share_slack` divides what is left between the two.

A stay's *handover* is the time that separates its two windows: the leader is dropped off by then,
and the follower's release is one gap later.

The kernels take a stay as a request and one of that request's `LINK` records, whose `role` says
what the other request is. `role <= FOLLOWER` holds for the stays whose handovers may be moved.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, inlined, kernel
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.links.tables import FOLLOWER, LEADER
from darpmip.heuristics.links.whereabouts import AWAITED, vehicle_now
from darpmip.heuristics.lns.state import State
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.routes import (
    Routes,
    adopt_draft,
    draft_row,
    position_of,
    row_of,
    size_of,
)
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data

# A route's bounds leave out its breaks, so it may spare less time than they say. It is then asked
# for less, in up to this many further random steps, the last of which asks for no time at all.
STEPS_TO_MAKE_ROOM = 4
TRIALS_WITH_PRICES = 3  # the handovers that `share_slack` tries where time has a price
COST_TOLERANCE = 1e-9
ROUNDING_ERROR = 1e-9


@inlined
def has_valid_windows(rules: RuleTables, data: Data, state: State, request: int) -> bool:
    """Tell whether the present windows keep all of a request's stays, and none of these is void.

    A stay is void if its other request is unserved and does not await insertion.
    """
    for index in range(rules.linked[request].first, rules.linked[request].stop):
        link = rules.links[index]
        if link.role <= FOLLOWER:
            leader, follower = _ends(request, link)
            ready = data.nodes[leader + data.requests].latest + link.gap
            vehicle = vehicle_now(rules, state, link.other)
            is_void = vehicle < 0 and vehicle != AWAITED
            if is_void or ready > data.nodes[follower].earliest + ROUNDING_ERROR:
                return False
    return True


@kernel
def make_room(rules: RuleTables, data: Data, routes: Routes, state: State, request: int) -> bool:
    """Widen the windows of a request that is in no route. Tell whether they keep its stays."""
    _reset_windows(rules, data, request)
    pickup, dropoff = data.nodes[request], data.nodes[request + data.requests]
    for index in range(rules.linked[request].first, rules.linked[request].stop):
        link = rules.links[index]
        vehicle = vehicle_now(rules, state, link.other)
        if vehicle >= 0 and link.role <= FOLLOWER:
            if not _take_slack(rules, data, routes, state, request, link):
                return False
        elif vehicle == AWAITED and link.role == LEADER:
            ready = data.nodes[link.other + data.requests].earliest + link.gap
            pickup.earliest = max(pickup.earliest, ready)
        elif vehicle == AWAITED and link.role == FOLLOWER:
            dropoff.latest = min(dropoff.latest, data.nodes[link.other].latest - link.gap)
    return True


@kernel
def share_slack(rules: RuleTables, data: Data, routes: Routes, state: State, request: int) -> None:
    """Give the linked requests time back, after an attempt to insert a request. No cost rises."""
    is_inserted = vehicle_now(rules, state, request) >= 0
    for index in range(rules.linked[request].first, rules.linked[request].stop):
        link = rules.links[index]
        if link.role > FOLLOWER or vehicle_now(rules, state, link.other) < 0:
            continue
        if is_inserted:
            _draw_handover(rules, data, routes, state, request, link)
        else:
            # The request stays unserved, so the other request gets all the time.
            extreme = np.inf if link.role == LEADER else -np.inf
            _move_handover(rules, data, routes, state, request, link, extreme)
    if not is_inserted:
        _reset_windows(rules, data, request)


@kernel
def settle_windows(rules: RuleTables, data: Data, state: State, is_accepted: bool) -> None:
    """Commit or roll back the windows of the pending requests, and of those linked to them."""
    for pending in range(state.counters[0].pending):
        request = state.pending[pending]
        _settle(rules, data, request, is_accepted)
        for index in range(rules.linked[request].first, rules.linked[request].stop):
            _settle(rules, data, rules.links[index].other, is_accepted)


@inlined
def _settle(rules: RuleTables, data: Data, request: int, is_accepted: bool) -> None:
    linked = rules.linked[request]
    pickup, dropoff = data.nodes[request], data.nodes[request + data.requests]
    if is_accepted:
        linked.committed_release, linked.committed_deadline = pickup.earliest, dropoff.latest
    else:
        pickup.earliest, dropoff.latest = linked.committed_release, linked.committed_deadline


@inlined
def _reset_windows(rules: RuleTables, data: Data, request: int) -> None:
    data.nodes[request].earliest = rules.linked[request].min_release
    data.nodes[request + data.requests].latest = rules.linked[request].max_deadline


@inlined
def _ends(request: int, link: Record) -> tuple[int, int]:
    """Return the leader and the follower of a stay."""
    return (link.other, request) if link.role == LEADER else (request, link.other)


@inlined
def _visit(routes: Routes, vehicle: int, stop: int) -> Record:
    visits = routes.visits[row_of(routes, vehicle)]
    return visits[position_of(visits, stop)]


@inlined
def _take_slack(
    rules: RuleTables, data: Data, routes: Routes, state: State, request: int, link: Record
) -> bool:
    """Move a handover to give `request` all the time that the other request's route can spare."""
    vehicle = vehicle_now(rules, state, link.other)
    is_leader = link.role == LEADER
    # This is the other request's drop-off if it is the leader, and otherwise its pickup.
    visit = _visit(routes, vehicle, link.other + data.requests * is_leader)
    earliest = visit.earliest
    latest = min(visit.latest, max(earliest, rules.linked[request].horizon))
    # These are the handovers that take the most time from the other route, and none.
    most, nothing = (earliest, latest) if is_leader else (latest - link.gap, earliest - link.gap)
    share = 0.0
    for step in range(STEPS_TO_MAKE_ROOM + 1):
        time = most + share * (nothing - most)
        if _move_handover(rules, data, routes, state, request, link, time):
            return True
        share = min(1.0, (step + uniform(state.rng)) / (STEPS_TO_MAKE_ROOM - 1))
    return False


@inlined
def _draw_handover(
    rules: RuleTables, data: Data, routes: Routes, state: State, request: int, link: Record
) -> None:
    """Move a handover to a random time that both routes allow, unless that costs more."""
    leader, follower = _ends(request, link)
    dropoff = _visit(routes, vehicle_now(rules, state, leader), leader + data.requests)
    pickup = _visit(routes, vehicle_now(rules, state, follower), follower)
    low = max(dropoff.earliest, rules.linked[follower].min_release - link.gap)
    high = min(pickup.latest - link.gap, rules.linked[leader].max_deadline)
    high = max(low, min(high, rules.linked[leader].horizon))
    for _ in range(TRIALS_WITH_PRICES if data.prices_rides else 1):
        present = data.nodes[follower].earliest - link.gap
        max_cost = routes.totals[0].cost + COST_TOLERANCE
        time = low + uniform(state.rng) * (high - low)
        if _move_handover(rules, data, routes, state, request, link, time):
            if routes.totals[0].cost <= max_cost:
                continue
            _move_handover(rules, data, routes, state, request, link, present)
        # That time was infeasible or costlier, so the next is drawn nearer to the present one.
        low, high = (low, time) if time > present else (time, high)


@kernel
def _move_handover(
    rules: RuleTables,
    data: Data,
    routes: Routes,
    state: State,
    request: int,
    link: Record,
    time: float,
) -> bool:
    """Move a handover to `time`. If a route forbids that, change nothing and return False."""
    leader, follower = _ends(request, link)
    dropoff, pickup = data.nodes[leader + data.requests], data.nodes[follower]
    old_deadline, old_release = dropoff.latest, pickup.earliest
    pickup.earliest = max(rules.linked[follower].min_release, time + link.gap)
    dropoff.latest = min(rules.linked[leader].max_deadline, pickup.earliest - link.gap)
    # The leader's deadline must also suit its other followers.
    for index in range(rules.linked[leader].first, rules.linked[leader].stop):
        other = rules.links[index]
        if other.role == FOLLOWER and vehicle_now(rules, state, other.other) >= 0:
            dropoff.latest = min(dropoff.latest, data.nodes[other.other].earliest - other.gap)

    # These are the vehicles of the leader and the follower, or -1 if the window has not changed.
    first = vehicle_now(rules, state, leader) if dropoff.latest != old_deadline else -1
    second = vehicle_now(rules, state, follower) if pickup.earliest != old_release else -1
    is_first_feasible = _evaluate_again(data, routes, first)
    if is_first_feasible and (second == first or _evaluate_again(data, routes, second)):
        return True
    dropoff.latest, pickup.earliest = old_deadline, old_release
    if is_first_feasible:
        _evaluate_again(data, routes, first)
    return False


@kernel
def _evaluate_again(data: Data, routes: Routes, vehicle: int) -> bool:
    """Evaluate a route under the present windows, and tell whether it is feasible.

    An infeasible route is left as it was. A negative `vehicle` has no route, and gives True.
    """
    if vehicle < 0:
        return True
    visits, draft = routes.visits[row_of(routes, vehicle)], routes.visits[draft_row(routes)]
    size = size_of(routes, vehicle)
    for at in range(size):
        draft[at].node = visits[at].node
    if not evaluate(data, routes, vehicle, size):
        return False
    adopt_draft(routes, vehicle)
    return True
