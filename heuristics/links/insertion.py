"""The three steps that links add to an iteration. Without links, each of them does nothing.

A *link* is a rule between two requests: they share a vehicle (`links.pairs`), or one is picked up
only some time after the other's drop-off (`links.stays`). A *handover* is the time that separates
the windows of two requests of the second kind.
"""

from darpmip.heuristics.jit.decorators import Ints, inlined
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

# One in this many iterations moves the handovers. Leaving them where they are is quicker.
ITERATIONS_PER_MOVE = 4


@inlined
def finish_ruin(rules: RuleTables | None, data: Data, routes: Routes, state: State) -> bool:
    """Apply `remove_partners` after a ruin, and return False if the routes must be rolled back."""
    if rules is None or not len(rules.links):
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

    The first `count` of `vehicles` are tried, and `blink` is the probability of skipping a
    position. An insertion with a `blink` of 0 is meant to be thorough, so it always moves the
    handovers.
    """
    if rules is None or not len(rules.links):
        return insert_cheapest(data, routes, request, vehicles, count, budget, blink, state.rng)
    counters = state.counters[0]
    required = required_vehicle(rules, state, request)
    if required != ANY_VEHICLE:
        # Try only the partners' vehicle, or none if this search may not change it.
        count = 0
        for index in range(counters.vehicles):
            if state.vehicles[index] == required:
                vehicles, count = state.vehicles[index:], 1
    moves_handovers = blink == 0 or counters.stamp % ITERATIONS_PER_MOVE == 0
    moves_handovers = moves_handovers or not has_valid_windows(rules, data, state, request)
    vehicle = NOWHERE
    if not moves_handovers or make_room(rules, data, routes, state, request):
        vehicle = insert_cheapest(data, routes, request, vehicles, count, budget, blink, state.rng)
    note_vehicle(rules, state, request, vehicle)
    if moves_handovers:
        share_slack(rules, data, routes, state, request)
    return vehicle


@inlined
def settle_links(rules: RuleTables | None, data: Data, state: State, is_accepted: bool) -> None:
    """Commit or roll back the windows, together with the routes."""
    if rules is None or not len(rules.links):
        return
    settle_windows(rules, data, state, is_accepted)
