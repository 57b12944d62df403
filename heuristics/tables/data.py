"""The network, laid out for the kernels."""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, Records, record
from darpmip.heuristics.rules.tables import RuleTables, build_rule_tables
from darpmip.heuristics.tables.arc_layout import arc_table
from darpmip.network.matrices import Floats, LazyMatrix, as_table
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS, Network
from darpmip.network.time_windows import with_tight_windows

# A route's start and end are paired like a pickup and its drop-off, with the maximum duration as
# their ride limit. The lower-numbered node of a pair opens it, and holds the pair's limits.
NODE = record(
    earliest=float,
    latest=float,
    service=float,
    x=float,
    y=float,
    z=float,
    max_span=float,  # from the start of service here to the start of service at the partner
    direct_span=float,
    ride_cost=float,
    wait_cost=float,
    prize=float,
    row=np.uint64,  # in the table of arcs
    column=np.uint64,
    partner=np.uint32,
    max_stops=np.int32,
)


LOOKED_UP, PLANE, TAXICAB, GLOBE = range(4)
GEOMETRIES = {"euclidean": PLANE, "manhattan": TAXICAB, "haversine": GLOBE}


class Data(NamedTuple):
    """Read-only, and shared by all workers."""

    nodes: Records
    geometry: int  # how `arc_lookup` finds an arc. The tables are empty unless it is `LOOKED_UP`.
    speed: float
    arcs: Floats  # with the two offsets of an `ArcTable`
    to_length: np.uint64
    to_reverse: np.uint64
    time: Floats  # by node, for the kernels that do without `arcs`
    length: Floats
    load_change: Floats  # by unit and node
    capacity: Floats
    arrive_by: Floats
    fixed_cost: Floats
    rules: RuleTables | None
    kind: Ints
    requests: int
    vehicles: int
    length_cost: float
    lateness_cost: float
    metric: bool
    prices_rides: bool  # whether any request has a ride cost or a limit on stops


def build_data(network: Network) -> Data:
    n, m = network.requests, network.vehicles
    pickups, starts = np.arange(n), 2 * n + np.arange(m)
    nodes = np.zeros(2 * (n + m), NODE)
    tight = with_tight_windows(network)
    nodes["earliest"], nodes["latest"] = tight.earliest, tight.latest
    nodes["service"] = network.service
    nodes["partner"] = np.concatenate([pickups + n, pickups, starts + m, starts])
    nodes["max_span"] = np.inf
    nodes["max_span"][pickups] = network.service[pickups] + network.ride_limit
    nodes["max_span"][starts] = network.max_duration
    # On a far-off clock, rounding alone is more than the kernels' tolerance.
    if (rounding := 2 * np.spacing(network.earliest.max(initial=0.0))) > TIME_TOLERANCE / 20:
        nodes["latest"] += rounding
        nodes["max_span"] += rounding
    nodes["direct_span"][pickups] = network.service[pickups] + network.direct_time
    nodes["direct_span"][starts] = network.time[starts, starts + m]
    nodes["ride_cost"][pickups] = network.ride_cost
    nodes["ride_cost"][starts] = network.duration_cost
    nodes["wait_cost"][pickups] = network.wait_cost
    nodes["prize"][pickups] = network.prize
    nodes["max_stops"] = UNLIMITED_STOPS
    nodes["max_stops"][pickups] = network.max_stops

    depots, empty = np.zeros((2 * m, network.demand.shape[1])), np.zeros((0, 0))
    data = Data(
        nodes=nodes,
        geometry=LOOKED_UP,
        speed=1.0,
        time=empty,
        length=empty,
        arcs=np.zeros(0),
        to_length=np.uint64(0),
        to_reverse=np.uint64(0),
        load_change=np.concatenate([network.demand, -network.demand, depots]).T.copy(),
        capacity=network.capacity,
        arrive_by=network.arrive_by,
        fixed_cost=network.fixed_cost,
        rules=build_rule_tables(network),
        kind=network.kind,
        requests=n,
        vehicles=m,
        length_cost=network.length_cost,
        lateness_cost=network.lateness_cost,
        metric=network.metric,
        prices_rides=bool(
            (nodes["ride_cost"] + nodes["wait_cost"]).any()
            or (network.max_stops < UNLIMITED_STOPS).any()
        ),
    )
    if isinstance(network.time, LazyMatrix) and not network.has_hub:
        return _with_coordinates(data, network.time)
    return with_matrices(data, network)


def with_matrices(data: Data, network: Network) -> Data:
    """For kernels that read the matrices themselves, and not through `arc_lookup`."""
    if data.time.size:
        return data
    table = arc_table(network)
    data.nodes["row"], data.nodes["column"] = table.rows, table.columns
    return data._replace(
        geometry=LOOKED_UP,
        arcs=table.entries,
        to_length=np.uint64(table.to_length),
        to_reverse=np.uint64(table.to_reverse),
        time=as_table(network.time),
        length=as_table(network.length),
    )


def _with_coordinates(data: Data, matrix: LazyMatrix) -> Data:
    nodes, geometry = data.nodes, GEOMETRIES[str(matrix.metric)]
    nodes["x"], nodes["y"] = matrix.x, matrix.y
    if geometry == GLOBE:  # a point on the unit sphere
        longitude, latitude = np.radians([matrix.x, matrix.y])
        nodes["x"], nodes["y"] = np.cos(latitude) * [np.cos(longitude), np.sin(longitude)]
        nodes["z"] = np.sin(latitude)
    return data._replace(geometry=geometry, speed=matrix.speed)
