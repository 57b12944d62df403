"""The routes of one solution, stored so that a change can be undone at no cost.

Routes live in the rows of one table. A row lists a route's nodes by *position*, from its start at
position 0 to its end, and the route's *size* counts both of those. An idle route has the size 2.

A change is written into a spare row, the *draft*, and is evaluated there. It takes effect when
`adopt_draft` points its vehicle at that row. The row that the vehicle had at the last `commit`
stays untouched, so `rollback` only has to point back at it.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, Records, inlined, kernel, record, unsigned
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.problem.instance import MAX_BREAKS

# A node of a route, and the arc that leaves it. `evaluation.evaluate` derives the rest from `node`.
VISIT = record(
    node=np.uint32,
    spare_stops=np.int32,  # how many more stops the riders on this arc allow
    earliest=float,  # the bounds on the start of service, over all feasible schedules
    latest=float,
    leg=float,  # the service time here plus the travel time to the next node
    length=float,  # of the arc
    elapsed=float,  # the time since the start of the route, without any waiting
    slack=float,  # the extra time on this arc that the ride limits and the duration allow
    ride_cost=float,  # of all the riders on this arc, per unit of time
)
# The summary of the route in one row.
ROW = record(
    size=np.int64,
    cost=float,  # without prizes and the fixed cost
    prize=float,
    key=np.uint64,  # a hash of the nodes; see `known_bounds`
    # A request's weight is its priority as a whole number. This is by how much the weights of the
    # route's requests exceed 1 each, so it is 0 unless the instance has priorities.
    extra_weight=np.int64,
    is_unfinished=np.bool_,  # whether a route rule forbids its end; see `rules.walks`
)
# A vehicle, with the row of its route now and at the last commit, and its prices.
FLEET = record(row=np.int64, committed_row=np.int64, fixed_cost=float, length_cost=float)
# Sums over all routes, now and at the last commit.
TOTALS = record(
    cost=float,  # with the base cost, net of prizes, and without the fixed costs
    fixed=float,  # the fixed costs of the vehicles that serve anyone
    stops=np.int64,  # pickups and drop-offs
    extra_weight=np.int64,
    committed_extra_weight=np.int64,
    committed_cost=float,
    committed_fixed=float,
    committed_stops=np.int64,
    changed=np.int64,  # the entries in use in `Routes.changed`
    spare=np.int64,  # the entries in use in `Routes.spare_rows`
    fleet_budget=float,  # the limit that the search has set on `fixed`
    fixed_share=float,  # the share of the fixed costs that counts in the search's objective
    has_forbidden_end=np.bool_,  # whether a route rule has ever forbidden the end of a route
    defers_ends=np.bool_,  # whether such a route counts as feasible for now
)
# The positions of a pickup and its drop-off, or of the start and the end.
PAIR = record(first=np.uint32, last=np.uint32)
# A lower bound on the cost of inserting a request into the route with this key.
KNOWN_BOUND = record(key=np.uint64, cost=float)
# A step of the depth-first search in `rules.breaks`.
BREAK_STEP = record(
    handled=np.int64,  # a bit for each break that is taken, or that the driver is exempt from
    # The breaks so far delay the rest of the route as if it had started at this time and never
    # waited. So a later visit is served at `offset + visit.elapsed` or later.
    offset=float,
    break_time=float,  # the total duration of the breaks taken so far
    latest_start=float,  # the latest start of the route that those breaks allow
    taken=np.int64,  # the break that this step has placed
    elapsed=float,  # the time from the start to that break, without any waiting
    max_shift=float,  # the latest time for that break, less `elapsed`
    next_arc=np.int64,  # the index in `Routes.empty_at` to try next
    next_break=np.int64,  # the break to try next on that arc
)
LOAD_TOLERANCE = 1e-10

# Rows have a fixed width. They hold at least this many stops, if the instance has as many.
MIN_STOPS_IN_A_ROW = 1000
MAX_STOPS_IN_A_FLEET = 500_000  # A fleet so large that its rows would hold more has narrower ones.
MAX_FLOATS_IN_A_TIMED_STOP = 8
BOUNDS_PER_REQUEST = 64


@passed_by_reference
class Routes(NamedTuple):
    """The arrays that hold the routes of one solution."""

    visits: Records  # a `VISIT` by row and position
    room: Floats  # the free capacity after a visit, by row, unit of load and position
    walks: Floats  # the route rules' walk after a visit, by row and position; the last row is spare
    rows: Records  # a `ROW` by row
    fleet: Records  # a `FLEET` record by vehicle
    totals: Records  # a single `TOTALS` record
    changed: Ints  # the vehicles whose routes have changed since the last commit
    spare_rows: Ints  # a stack of unused rows, whose top is the draft
    known_bounds: Records  # by request, and by vehicle modulo `BOUNDS_PER_REQUEST`
    # Scratch space, which describes the route that was evaluated last
    position: Ints  # by node
    pairs: Records  # a `PAIR` for each request and for the route, in the order in which they end
    times: Floats  # by position, the schedule that `board_late` writes; in traffic, timetables too
    empty_at: Ints  # the positions after which the vehicle is empty
    break_steps: Records  # a stack of `BREAK_STEP` records
    # Scratch space that an evaluation leaves alone, for any operator to use
    nodes: Ints
    detours: Floats  # by position, for the scan of an insertion


def new_routes(data: Data, longest_tour: int = 0) -> Routes:
    """Return routes in which no vehicle serves anyone. Their rows are blank until `Annealer.load`.

    A row has room for `longest_tour` stops, which is the most that a given route may have, and for
    four times the stops of an average route.
    """
    n, m = data.requests, data.vehicles
    least = min(MIN_STOPS_IN_A_ROW, MAX_STOPS_IN_A_FLEET // max(m, 1))
    width = 2 + min(2 * n, max(least, longest_tour, 8 * n // max(m, 1)))
    walk_size = data.rules.steps.first_walks.shape[1] if data.rules else 0
    # Links move the windows, so with them no bound on an insertion would last.
    bounded_requests = 0 if data.rules and len(data.rules.linked) else n
    routes = Routes(
        visits=np.zeros((2 * m + 1, width), VISIT),
        room=np.zeros((2 * m + 1, len(data.load_change), width)),
        walks=np.zeros((2 * m + 2, width, walk_size)),
        rows=np.zeros(2 * m + 1, ROW),
        fleet=np.zeros(m, FLEET),
        totals=np.zeros(1, TOTALS),
        changed=np.zeros(m, np.int64),
        spare_rows=np.arange(m, 2 * m + 1),
        known_bounds=np.zeros((bounded_requests, min(m, BOUNDS_PER_REQUEST)), KNOWN_BOUND),
        position=np.zeros(len(data.nodes), np.int64),
        pairs=np.zeros(width, PAIR),
        times=np.zeros(max(width, _room_for_timetables(data, width))),
        empty_at=np.zeros(width, np.int64),
        break_steps=np.zeros(MAX_BREAKS + 2, BREAK_STEP),
        nodes=np.zeros(width, np.int64),
        detours=np.zeros(width),
    )
    routes.rows["size"] = 2
    routes.fleet["row"] = routes.fleet["committed_row"] = np.arange(m)
    routes.fleet["fixed_cost"] = data.fixed_cost
    routes.fleet["length_cost"] = data.length_costs
    routes.totals["spare"] = m + 1
    routes.totals["fleet_budget"] = np.inf
    routes.totals["fixed_share"] = 1.0
    return routes


def _room_for_timetables(data: Data, width: int) -> int:
    """Return how many floats the stops and the spans of `traffic.timetables` take at most."""
    if not (data.rules and data.rules.route_test):
        return 0
    breaks = data.rules.breaks.shape[1]
    return 2 * MAX_FLOATS_IN_A_TIMED_STOP * (breaks + 2) * (width + 2 * breaks)


@inlined
def draft_row(routes: Routes) -> int:
    """Return the row into which the next change is to be written."""
    return routes.spare_rows[routes.totals[0].spare - 1]


@inlined
def row_of(routes: Routes, vehicle: int) -> int:
    return routes.fleet[vehicle].row


@inlined
def size_of(routes: Routes, vehicle: int) -> int:
    """Return the number of nodes in a vehicle's route, including its start and end."""
    return routes.rows[routes.fleet[vehicle].row].size


@inlined
def opening_cost(routes: Routes, vehicle: int) -> float:
    """Return the weighted fixed cost of giving `vehicle` a request.

    That is 0 for a vehicle in use, and infinite for one that would exceed the fleet budget.
    """
    slot = routes.fleet[vehicle]
    totals = routes.totals[0]
    if not slot.fixed_cost or routes.rows[slot.row].size > 2:
        return 0.0
    affordable = totals.fixed + slot.fixed_cost <= totals.fleet_budget
    return totals.fixed_share * slot.fixed_cost if affordable else np.inf


@inlined
def is_changed(routes: Routes, vehicle: int) -> bool:
    """Tell whether a vehicle's route has changed since the last commit."""
    return routes.fleet[vehicle].row != routes.fleet[vehicle].committed_row


@inlined
def position_of(visits: Records, stop: int) -> int:
    """Return the position of `stop` in a route, which must contain it."""
    at = 1
    while visits[unsigned(at)].node != stop:
        at += 1
    return at


@kernel
def adopt_draft(routes: Routes, vehicle: int) -> None:
    """Make the evaluated draft the route of `vehicle`."""
    totals = routes.totals[0]
    slot = routes.fleet[vehicle]
    draft = draft_row(routes)
    old, new = routes.rows[slot.row], routes.rows[draft]
    totals.cost += (new.cost - new.prize) - (old.cost - old.prize)
    # The difference is 1 if the vehicle comes into use, -1 if it becomes idle, and otherwise 0.
    totals.fixed += slot.fixed_cost * (min(new.size, 3) - min(old.size, 3))
    totals.stops += new.size - old.size
    totals.extra_weight += new.extra_weight - old.extra_weight
    if slot.row == slot.committed_row:
        routes.changed[totals.changed] = vehicle
        totals.changed += 1
        totals.spare -= 1
    else:
        routes.spare_rows[totals.spare - 1] = slot.row
    slot.row = draft


@kernel
def commit(routes: Routes) -> None:
    """Make the changes since the last commit permanent, and free the rows of the old routes."""
    totals = routes.totals[0]
    for index in range(totals.changed):
        slot = routes.fleet[routes.changed[index]]
        routes.spare_rows[totals.spare + index] = slot.committed_row
        slot.committed_row = slot.row
    totals.spare += totals.changed
    totals.changed = 0
    totals.committed_cost = totals.cost
    totals.committed_stops = totals.stops
    totals.committed_fixed = totals.fixed
    totals.committed_extra_weight = totals.extra_weight


@kernel
def rollback(routes: Routes) -> None:
    """Undo the changes since the last commit, and free the rows of the changed routes."""
    totals = routes.totals[0]
    for index in range(totals.changed):
        slot = routes.fleet[routes.changed[index]]
        routes.spare_rows[totals.spare + index] = slot.row
        slot.row = slot.committed_row
    totals.spare += totals.changed
    totals.changed = 0
    totals.cost = totals.committed_cost
    totals.stops = totals.committed_stops
    totals.fixed = totals.committed_fixed
    totals.extra_weight = totals.committed_extra_weight
