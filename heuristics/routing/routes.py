"""The routes of one plan, with changes that can be undone for free.

Routes live in the rows of one table. A change is written into a spare row, the *draft*, and
takes effect when its vehicle is pointed at that row. The row that the vehicle had at the last
`commit` stays untouched, so `rollback` only has to point back at it.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, Records, inlined, kernel, record, unsigned
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.problem.instance import MAX_BREAKS

# A stop, and the arc that leaves it. `evaluation.evaluate` derives everything else from `node`.
VISIT = record(
    node=np.uint32,
    spare_stops=np.int32,  # how many more stops the riders on this arc allow
    earliest=float,  # over all feasible schedules of the route
    latest=float,
    leg=float,  # service here and travel to the next stop
    length=float,
    elapsed=float,  # since the start, without any waiting
    slack=float,  # the detour that the riders on this arc, and the driver, can still bear
    ride_cost=float,  # of all the riders on this arc, per unit of time
)
ROW = record(size=np.int64, cost=float, prize=float, extra_weight=np.int64)
FLEET = record(row=np.int64, committed_row=np.int64, fixed_cost=float)
TOTALS = record(
    cost=float,  # net of prizes, and without the fixed costs
    fixed=float,  # of the vehicles that serve anyone
    stops=np.int64,
    extra_weight=np.int64,  # what the served requests weigh beyond one each
    committed_extra_weight=np.int64,
    committed_cost=float,
    committed_fixed=float,
    committed_stops=np.int64,
    changed=np.int64,
    spare=np.int64,
    # A search may limit the fixed costs, and weigh only a share of them.
    fleet_budget=float,
    fixed_share=float,
)
PAIR = record(first=np.uint32, last=np.uint32)
# A step in the search for the breaks' places
REST = record(
    settled=np.int64,  # a bit for each break that is taken or spared
    shift=float,  # no later stop is served before this plus its `elapsed`
    added=float,  # the time in breaks so far
    leaves_by=float,  # the latest start that they allow
    arc=np.int64,  # the empty arc, and the break, to try next
    next=np.int64,
)
LOAD_TOLERANCE = 1e-10

# Rows have a fixed width. A route may always have this many stops, or four times its fair share.
ROOMY_ROUTE = 1000


class Routes(NamedTuple):
    visits: Records  # by row and position
    room: Floats  # free capacity by row, unit and position
    rows: Records
    fleet: Records
    totals: Records  # one record
    changed: Ints  # vehicles changed since the last commit
    spare_rows: Ints  # a stack whose top is the draft
    # Scratch space of the last evaluation
    position: Ints
    pairs: Records
    times: Floats
    empty_at: Ints
    rests: Records
    nodes: Ints  # free for any operator


def new_routes(data: Data, longest_tour: int = 0) -> Routes:
    """A plan in which no vehicle serves anyone; each route has yet to be evaluated."""
    n, m = data.requests, data.vehicles
    width = 2 + min(2 * n, max(ROOMY_ROUTE, longest_tour, 8 * n // max(m, 1)))
    routes = Routes(
        visits=np.zeros((2 * m + 1, width), VISIT),
        room=np.zeros((2 * m + 1, len(data.load_change), width)),
        rows=np.zeros(2 * m + 1, ROW),
        fleet=np.zeros(m, FLEET),
        totals=np.zeros(1, TOTALS),
        changed=np.zeros(m, np.int64),
        spare_rows=np.arange(m, 2 * m + 1),
        position=np.zeros(len(data.nodes), np.int64),
        pairs=np.zeros(width, PAIR),
        times=np.zeros(width),
        empty_at=np.zeros(width, np.int64),
        rests=np.zeros(MAX_BREAKS + 2, REST),
        nodes=np.zeros(width, np.int64),
    )
    routes.rows["size"] = 2
    routes.fleet["row"] = routes.fleet["committed_row"] = np.arange(m)
    routes.fleet["fixed_cost"] = data.fixed_cost
    routes.totals[["spare", "fleet_budget", "fixed_share"]] = m + 1, np.inf, 1.0
    return routes


@inlined
def draft_row(routes: Routes) -> int:
    return routes.spare_rows[routes.totals[0].spare - 1]


@inlined
def row_of(routes: Routes, vehicle: int) -> int:
    return routes.fleet[vehicle].row


@inlined
def size_of(routes: Routes, vehicle: int) -> int:
    """The number of stops of a route, its start and end included."""
    return routes.rows[routes.fleet[vehicle].row].size


@inlined
def opening_cost(routes: Routes, vehicle: int) -> float:
    """What one more request adds to the weighed fixed costs; infinite beyond their budget."""
    slot, totals = routes.fleet[vehicle], routes.totals[0]
    if not slot.fixed_cost or routes.rows[slot.row].size > 2:
        return 0.0
    affordable = totals.fixed + slot.fixed_cost <= totals.fleet_budget
    return totals.fixed_share * slot.fixed_cost if affordable else np.inf


@inlined
def is_changed(routes: Routes, vehicle: int) -> bool:
    return routes.fleet[vehicle].row != routes.fleet[vehicle].committed_row


@inlined
def position_of(visits: Records, stop: int) -> int:
    """Where a route visits a stop that it is known to contain."""
    at = 1
    while visits[unsigned(at)].node != stop:
        at += 1
    return at


@kernel
def adopt_draft(routes: Routes, vehicle: int) -> None:
    """Make the evaluated draft the route of `vehicle`."""
    totals, slot, draft = routes.totals[0], routes.fleet[vehicle], draft_row(routes)
    old, new = routes.rows[slot.row], routes.rows[draft]
    totals.cost += (new.cost - new.prize) - (old.cost - old.prize)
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
    totals = routes.totals[0]
    for index in range(totals.changed):
        slot = routes.fleet[routes.changed[index]]
        routes.spare_rows[totals.spare + index] = slot.committed_row
        slot.committed_row = slot.row
    totals.spare += totals.changed
    totals.changed = 0
    totals.committed_cost, totals.committed_stops = totals.cost, totals.stops
    totals.committed_fixed, totals.committed_extra_weight = totals.fixed, totals.extra_weight


@kernel
def rollback(routes: Routes) -> None:
    totals = routes.totals[0]
    for index in range(totals.changed):
        slot = routes.fleet[routes.changed[index]]
        routes.spare_rows[totals.spare + index] = slot.row
        slot.row = slot.committed_row
    totals.spare += totals.changed
    totals.changed = 0
    totals.cost, totals.stops = totals.committed_cost, totals.committed_stops
    totals.fixed, totals.extra_weight = totals.committed_fixed, totals.committed_extra_weight
