"""`Data`: the network, laid out for the kernels.

With n requests and m vehicles, the nodes are numbered as in the network. Request r has the pickup r
and the drop-off n + r. Vehicle k has the start 2n + k and the end 2n + m + k.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, Records, record
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.rules.tables import RuleTables, build_rule_tables
from darpmip.heuristics.tables.arc_layout import NO_COARSE_ARCS, CoarseArcs, arc_table
from darpmip.heuristics.tables.geometry import GEOMETRIES, LOOKED_UP, set_coordinates
from darpmip.network.matrices import Floats, LazyMatrix, as_table
from darpmip.network.network import UNLIMITED_STOPS, Network
from darpmip.network.time_windows import with_tight_windows

# A route's start and end are paired like a pickup and its drop-off, with the maximum duration as
# their ride limit. The lower-numbered node of a pair opens it, and holds the pair's limits.
NODE = record(
    earliest=float,  # the tightened window for the start of service
    latest=float,
    service=float,
    x=float,  # coordinates, set only if arcs are worked out from them
    y=float,
    z=float,
    max_span=float,  # from the start of service here to the start of service at the partner
    direct_span=float,  # the same span, if the vehicle drives straight to the partner
    ride_cost=float,  # for each unit of time by which the span exceeds the direct one
    wait_cost=float,  # for each unit of time that the vehicle waits within the span
    prize=float,  # earned by serving the request
    row=np.uint64,  # `row` and `column` locate the node's arcs in `Data.arcs`.
    column=np.uint64,
    partner=np.uint32,  # the other node of the pair
    max_stops=np.int32,  # how many stops may lie between the two nodes of the pair
)


@passed_by_reference
class Data(NamedTuple):
    """The arrays and numbers of one network. They are read-only, and shared by all workers."""

    nodes: Records  # a `NODE` for each node
    geometry: int  # `arcs`, `time` and `length` are empty unless this is `LOOKED_UP`.
    speed: float  # divides distances that are worked out from coordinates
    arcs: Floats  # The time from node a to node b is at the index `a.row + b.column`.
    to_length: np.uint64  # Add this to that index for the arc's length,
    to_reverse: np.uint64  # or this for the time from b to a.
    coarse: CoarseArcs  # lower bounds on a large `arcs`, at the same indices
    time: Floats  # plain matrices by node, for the kernels that do not use `arc_lookup`
    length: Floats
    load_change: Floats  # by unit of load (such as seats) and node
    capacity: Floats  # by vehicle and unit of load
    arrive_by: Floats  # by vehicle, the time after which reaching its end costs `lateness_cost`
    fixed_cost: Floats  # by vehicle, paid if it serves anyone
    length_costs: Floats  # by vehicle, for each unit of length
    rules: RuleTables | None  # None if no operating rule needs a kernel
    kind: Ints  # by vehicle, its vehicle type
    requests: int
    vehicles: int
    length_cost: float  # the least of `length_costs`, for bounds and for fleets with one price
    lateness_cost: float  # for each unit of time
    base_cost: float  # what a solution costs besides its routes
    metric: bool  # whether the triangle inequality holds, and no insertion lowers a rule's cost
    prices_rides: bool  # whether any pair has a ride cost, a waiting cost or a limit on stops


def _node_records(network: Network) -> Records:
    n, m = network.requests, network.vehicles
    pickups = np.arange(n)
    starts = 2 * n + np.arange(m)
    nodes = np.zeros(2 * (n + m), NODE)
    tight = with_tight_windows(network)
    nodes["earliest"], nodes["latest"] = tight.earliest, tight.latest
    nodes["service"] = network.service
    nodes["partner"] = np.concatenate([pickups + n, pickups, starts + m, starts])
    nodes["max_span"] = np.inf
    nodes["max_span"][pickups] = network.service[pickups] + network.ride_limit
    nodes["max_span"][starts] = network.max_duration
    nodes["direct_span"][pickups] = network.service[pickups] + network.direct_time
    nodes["direct_span"][starts] = network.time[starts, starts + m]
    nodes["ride_cost"][pickups] = network.ride_cost
    nodes["ride_cost"][starts] = network.duration_cost
    nodes["wait_cost"][pickups] = network.wait_cost
    nodes["prize"][pickups] = network.prize
    nodes["max_stops"] = UNLIMITED_STOPS
    nodes["max_stops"][pickups] = network.max_stops
    return nodes


def build_data(network: Network) -> Data:
    """Return the network as the kernels read it."""
    nodes = _node_records(network)
    depots = np.zeros((2 * network.vehicles, network.demand.shape[1]))
    empty = np.zeros((0, 0))
    data = Data(
        nodes=nodes,
        geometry=LOOKED_UP,
        speed=1.0,
        time=empty,
        length=empty,
        arcs=np.zeros(0),
        to_length=np.uint64(0),
        to_reverse=np.uint64(0),
        coarse=NO_COARSE_ARCS,
        load_change=np.concatenate([network.demand, -network.demand, depots]).T.copy(),
        capacity=network.capacity,
        arrive_by=network.arrive_by,
        fixed_cost=network.fixed_cost,
        length_costs=network.length_cost,
        rules=build_rule_tables(network),
        kind=network.kind,
        requests=network.requests,
        vehicles=network.vehicles,
        length_cost=network.min_length_cost,
        lateness_cost=network.lateness_cost,
        base_cost=network.base_cost,
        metric=network.survives_removal,
        prices_rides=bool(
            (nodes["ride_cost"] + nodes["wait_cost"]).any()
            or (network.max_stops < UNLIMITED_STOPS).any()
        ),
    )
    if isinstance(network.time, LazyMatrix) and not network.has_hub:
        return _with_coordinates(data, network.time)
    return with_matrices(data, network)


def with_matrices(data: Data, network: Network) -> Data:
    """Return `data` with its arc table and matrices filled in.

    Kernels that read `Data.time` or `Data.length` need this, however large the instance is.
    """
    if data.time.size:
        return data
    table = arc_table(network)
    data.nodes["row"], data.nodes["column"] = table.rows, table.columns
    return data._replace(
        geometry=LOOKED_UP,
        arcs=table.entries,
        to_length=np.uint64(table.to_length),
        to_reverse=np.uint64(table.to_reverse),
        coarse=table.coarse,
        time=as_table(network.time),
        length=as_table(network.length),
    )


def _with_coordinates(data: Data, matrix: LazyMatrix) -> Data:
    """Return `data` set up to work its arcs out from the coordinates of `matrix`."""
    geometry = GEOMETRIES[str(matrix.metric)]
    set_coordinates(data.nodes, geometry, matrix.x, matrix.y)
    return data._replace(geometry=geometry, speed=matrix.speed)
