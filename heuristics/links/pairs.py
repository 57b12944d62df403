"""The kernels that keep the two requests of a pair, which are *partners*, in one vehicle."""

from darpmip.heuristics.jit.decorators import inlined, kernel, signed
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.links.tables import PARTNER
from darpmip.heuristics.links.whereabouts import vehicle_now
from darpmip.heuristics.lns.state import State, add_pending
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.rules.bookings import drop_pending
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data

ANY_VEHICLE = -4  # in place of a vehicle; it differs from the other negative markers
# The probability that a removed request takes its partners along, and so may change its vehicle
TAKE_ALONG = 0.3
# An exchange of tails that parts more pairs than this is hardly ever repaired, so it is given up.
MAX_PARTED_PAIRS = 3


@inlined
def required_vehicle(rules: RuleTables, state: State, request: int) -> int:
    """Return the vehicle of a request's partners: `ANY_VEHICLE` if none, `NOWHERE` if several."""
    required = ANY_VEHICLE
    for index in range(rules.linked[request].first, rules.linked[request].stop):
        link = rules.links[index]
        vehicle = vehicle_now(rules, state, link.other)
        if link.role == PARTNER and vehicle >= 0 and vehicle != required:
            required = vehicle if required == ANY_VEHICLE else NOWHERE
    return required


@kernel
def remove_partners(rules: RuleTables, data: Data, routes: Routes, state: State) -> bool:
    """Remove the requests that a ruin has put into another vehicle than their partners.

    With the probability `TAKE_ALONG`, the partners of all pending requests are removed too.
    Return False if too many were parted, or if a route became infeasible.
    """
    counters = state.counters[0]
    pending_after_ruin = counters.pending
    for index in range(routes.totals[0].changed):
        vehicle = routes.changed[index]
        visits = routes.visits[row_of(routes, vehicle)]
        for at in range(1, size_of(routes, vehicle) - 1):
            request = signed(visits[at].node)
            if request < data.requests:
                required = required_vehicle(rules, state, request)
                if required != ANY_VEHICLE and required != vehicle:
                    _make_pending(rules, data, state, request)
    if counters.pending - pending_after_ruin > MAX_PARTED_PAIRS:
        return False

    if uniform(state.rng) < TAKE_ALONG:
        done = 0
        while done < counters.pending:
            linked = rules.linked[state.pending[done]]
            for index in range(linked.first, linked.stop):
                link = rules.links[index]
                if link.role == PARTNER and vehicle_now(rules, state, link.other) >= 0:
                    _make_pending(rules, data, state, link.other)
            done += 1

    for index in range(pending_after_ruin, counters.pending):
        if not drop_pending(data, routes, state, rules.linked[state.pending[index]].vehicle):
            return False
    return True


@inlined
def _make_pending(rules: RuleTables, data: Data, state: State, request: int) -> None:
    """Make a request pending, and leave in its record the vehicle that it must be removed from."""
    linked = rules.linked[request]
    linked.vehicle = vehicle_now(rules, state, request)
    linked.stamp = 0  # `vehicle_now` then ignores `linked.vehicle`.
    add_pending(data, state, request)
