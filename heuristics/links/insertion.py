"""The three steps that links add to an iteration. Without links, each of them does nothing."""

from darpmip.heuristics.jit.decorators import Ints, inlined, kernel
from darpmip.heuristics.links.pairs import ANY_VEHICLE, remove_partners, required_vehicle
from darpmip.heuristics.links.stays import (
    has_valid_windows,
    make_room,
    settle_windows,
    share_slack,
)
from darpmip.heuristics.links.whereabouts import note_changed_routes, note_vehicle
from darpmip.heuristics.lns.state import State
from darpmip.heuristics.routing.insertion import NOWHERE, insert_cheapest
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data

# Every so many iterations move the handovers. The others keep them, which costs no time.
ITERATIONS_PER_MOVE = 4


@inlined
def finish_ruin(rules: RuleTables | None, data: Data, routes: Routes, state: State) -> bool:
    """Follow a ruin up, and return False if the routes must be rolled back."""
    if rules is None:
        return True
    if not len(rules.links):
        return True
    note_changed_routes(rules, data, routes, state)
    return remove_partners(rules, data, routes, state)


@inlined
def insert_pending(
    rules: RuleTables | None,
    data: Data,
    routes: Routes,
    state: State,
    request: int,
    vehicles: Ints,
    count: int,
    budget: float,
    blink: float,
) -> int:
    """Do what `insert_cheapest` does, but keep the request's links.

    An insertion that skips no position, as a `blink` of 0 asks, also always moves the handovers.
    """
    if rules is None:
        return insert_cheapest(data, routes, request, vehicles, count, budget, blink, state.rng)
    if not len(rules.links):
        return insert_cheapest(data, routes, request, vehicles, count, budget, blink, state.rng)
    return _insert_linked(rules, data, routes, state, request, vehicles, count, budget, blink)


@kernel
def _insert_linked(
    rules: RuleTables,
    data: Data,
    routes: Routes,
    state: State,
    request: int,
    vehicles: Ints,
    count: int,
    budget: float,
    blink: float,
) -> int:
    counters = state.counters[0]
    required = required_vehicle(rules, state, request)
    if required != ANY_VEHICLE:
        count = 0
        for index in range(counters.vehicles):
            if state.vehicles[index] == required:
                vehicles, count = state.vehicles[index:], 1
    moves = blink == 0 or counters.stamp % ITERATIONS_PER_MOVE == 0
    moves = moves or not has_valid_windows(rules, data, state, request)
    vehicle = NOWHERE
    if not moves or make_room(rules, data, routes, state, request):
        vehicle = insert_cheapest(data, routes, request, vehicles, count, budget, blink, state.rng)
    note_vehicle(rules, state, request, vehicle)
    if moves:
        share_slack(rules, data, routes, state, request)
    return vehicle


@inlined
def settle_links(rules: RuleTables | None, data: Data, state: State, is_accepted: bool) -> None:
    """Commit or roll back the windows, together with the routes."""
    if rules is None:
        return
    if len(rules.links):
        settle_windows(rules, data, state, is_accepted)
