"""What a published search works on, and its smallest steps on feasible routes."""

from typing import Any, NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Records, kernel, record, signed
from darpmip.heuristics.lns.state import State, add_pending
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, adopt_draft, draft_row, row_of, size_of
from darpmip.heuristics.tables.data import Data

# Unlike `state.vehicle_of`, these follow the changes within an iteration.
STOP = record(vehicle=np.int64, position=np.int64, time=float, detour=float, score=float)
OFFER = record(cost=float, pickup=np.int32, dropoff=np.int32)


class Searcher(NamedTuple):
    data: Data
    routes: Routes
    state: State
    stops: Records  # by node; a pickup's `score` is scratch space for its request
    offers: Records  # the best insertion, by request and vehicle
    parameters: Any
    memory: Any  # whatever else one search needs


@kernel
def locate(data: Data, routes: Routes, stops: Records, vehicle: int) -> None:
    """Note where the stops of a route are, and what each adds to its length."""
    visits = routes.visits[row_of(routes, vehicle)]
    for at in range(1, size_of(routes, vehicle) - 1):
        stop = stops[visits[at].node]
        stop.vehicle, stop.position, stop.time = vehicle, at, visits[at].earliest
        stop.detour = visits[at - 1].length + visits[at].length
        stop.detour -= data.length[visits[at - 1].node, visits[at + 1].node]


@kernel
def locate_all(data: Data, routes: Routes, stops: Records) -> None:
    for node in range(len(stops)):
        stops[node].vehicle = NOWHERE
    for vehicle in range(data.vehicles):
        locate(data, routes, stops, vehicle)


@kernel
def draft_without(data: Data, routes: Routes, vehicle: int, request: int) -> int:
    visits, draft = routes.visits[row_of(routes, vehicle)], routes.visits[draft_row(routes)]
    size = 0
    for at in range(size_of(routes, vehicle)):
        draft[size].node = node = visits[at].node
        size += signed(node) != request and signed(node) != request + data.requests
    return size


@kernel
def take_out(data: Data, routes: Routes, state: State, stops: Records, request: int) -> None:
    """Make a request pending and unserved, unless its route cannot do without it."""
    add_pending(data, state, request)
    vehicle = stops[request].vehicle
    if vehicle == NOWHERE:
        return
    if evaluate(data, routes, vehicle, draft_without(data, routes, vehicle, request)):
        settle(data, routes, stops, vehicle, request)


@kernel
def settle(data: Data, routes: Routes, stops: Records, vehicle: int, request: int) -> None:
    """Adopt a draft that has gained or lost `request`."""
    adopt_draft(routes, vehicle)
    stops[request].vehicle = stops[request + data.requests].vehicle = NOWHERE
    locate(data, routes, stops, vehicle)


@kernel
def add_all_unserved(data: Data, state: State) -> None:
    for index in range(state.counters[0].unserved):
        add_pending(data, state, state.unserved[index])
