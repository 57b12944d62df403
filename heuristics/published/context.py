"""The arrays that a published search works on, and the removal of a request from its route.

The kernels of this package use these terms:

- Of n requests, request r has the pickup node r and the drop-off node n + r.
- Position 0 of a route is the vehicle's start. The *size* of a route counts its start and its end.
- The *draft* is a spare route. A change is written into the draft, evaluated, and then adopted.
- A request is *pending* from the moment that an iteration chooses it for removal or insertion
  until the next iteration begins. A pending request may be in a route or not.
- `NOWHERE` stands for no vehicle or no request.
"""

from typing import Any, NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Records, kernel, record, signed
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.lns.state import State, add_pending
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, adopt_draft, draft_row, row_of, size_of
from darpmip.heuristics.tables.data import Data

# Where a stop is. Unlike `state.vehicle_of`, this follows the changes within an iteration.
STOP = record(
    vehicle=np.int64,  # `NOWHERE` if the stop is in no route
    position=np.int64,
    time=float,  # the earliest feasible start of service
    detour=float,  # the length that the route would save without this stop
    score=float,  # at a pickup, the key by which `selection` ranks the request
)

# The cheapest insertion of one request into one route
INSERTION = record(
    cost=float,  # infinite if the request does not fit
    pickup=np.int32,  # the position that the pickup would follow
    dropoff=np.int32,  # the position, in the unchanged route, that the drop-off would follow
)


@passed_by_reference
class SearchContext(NamedTuple):
    """A SearchContext is everything that an operator reads or changes."""

    data: Data  # the instance
    routes: Routes  # the current solution
    state: State  # the random state, the pending and unserved requests, and the incumbent
    stops: Records  # a `STOP` for each node
    insertions: Records  # an `INSERTION` for each request and vehicle
    parameters: Any  # the `Parameters` of the search
    memory: Any  # the `Memory` of the search


@kernel
def locate_stops(data: Data, routes: Routes, stops: Records, vehicle: int) -> None:
    """Update the `STOP` records of one route."""
    visits = routes.visits[row_of(routes, vehicle)]
    for position in range(1, size_of(routes, vehicle) - 1):
        stop = stops[visits[position].node]
        stop.vehicle = vehicle
        stop.position = position
        stop.time = visits[position].earliest
        stop.detour = visits[position - 1].length + visits[position].length
        stop.detour -= data.length[visits[position - 1].node, visits[position + 1].node]


@kernel
def locate_all_stops(data: Data, routes: Routes, stops: Records) -> None:
    """Update the `STOP` records of all nodes."""
    for node in range(len(stops)):
        stops[node].vehicle = NOWHERE
    for vehicle in range(data.vehicles):
        locate_stops(data, routes, stops, vehicle)


@kernel
def draft_without(data: Data, routes: Routes, vehicle: int, request: int) -> int:
    """Copy a route into the draft without one request, and return the size of the draft."""
    visits = routes.visits[row_of(routes, vehicle)]
    draft = routes.visits[draft_row(routes)]
    size = 0
    for position in range(size_of(routes, vehicle)):
        node = visits[position].node
        draft[size].node = node
        size += signed(node) != request and signed(node) != request + data.requests
    return size


@kernel
def remove_from_route(
    data: Data, routes: Routes, state: State, stops: Records, request: int
) -> None:
    """Make a request pending, and remove it from its route.

    The request stays if the route would be infeasible without it. That can happen when the travel
    times break the triangle inequality.
    """
    add_pending(data, state, request)
    vehicle = stops[request].vehicle
    if vehicle == NOWHERE:
        return
    size = draft_without(data, routes, vehicle, request)
    if evaluate(data, routes, vehicle, size):
        adopt_and_locate(data, routes, stops, vehicle, request)


@kernel
def adopt_and_locate(
    data: Data, routes: Routes, stops: Records, vehicle: int, request: int
) -> None:
    """Adopt an evaluated draft that has gained or lost `request`, and update `stops`."""
    adopt_draft(routes, vehicle)
    stops[request].vehicle = NOWHERE
    stops[request + data.requests].vehicle = NOWHERE
    locate_stops(data, routes, stops, vehicle)


@kernel
def make_unserved_pending(data: Data, state: State) -> None:
    for index in range(state.counters[0].unserved):
        add_pending(data, state, state.unserved[index])
