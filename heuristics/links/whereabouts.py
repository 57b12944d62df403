"""The kernels that track which vehicle serves a request in the middle of an iteration.

`State.vehicle_of` is out of date then. A change is noted in the request's `LINKED` record with the
iteration's number, its *stamp*, so that the note lapses when the next iteration begins.
"""

from darpmip.heuristics.jit.decorators import inlined, kernel
from darpmip.heuristics.lns.state import State
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data

AWAITED = -3  # in place of a vehicle, for a pending request that has not been tried yet


@inlined
def vehicle_now(rules: RuleTables, state: State, request: int) -> int:
    """Return the vehicle of a request, or a negative number if it is in no route."""
    stamp = state.counters[0].stamp
    if rules.linked[request].stamp == stamp:
        return rules.linked[request].vehicle
    return AWAITED if state.is_pending[request] == stamp else state.vehicle_of[request]


@inlined
def note_vehicle(rules: RuleTables, state: State, request: int, vehicle: int) -> None:
    rules.linked[request].vehicle = vehicle
    rules.linked[request].stamp = state.counters[0].stamp


@kernel
def note_changed_routes(rules: RuleTables, data: Data, routes: Routes, state: State) -> None:
    """Note the vehicles of the requests in all routes that the iteration has changed."""
    for index in range(routes.totals[0].changed):
        vehicle = routes.changed[index]
        visits = routes.visits[row_of(routes, vehicle)]
        for at in range(1, size_of(routes, vehicle) - 1):
            if visits[at].node < data.requests:
                note_vehicle(rules, state, visits[at].node, vehicle)
