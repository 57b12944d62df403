"""The data of the pricing problem, in the form that the labelling kernels read.

Nodes are numbered as in the network: pickups, drop-offs, the vehicles' starts, and their ends. As
in the search, a start and its end are paired like a pickup and its drop-off, so the driver is one
more rider, whose ride limit is the maximum duration. The *span* of a pair is the time from the
start of service at its first node to that at its second. The first node holds the pair's limits
and prices.

A *group* is the two or three requests of a cut or a branch. A route pays the group's cost at every
second request of the group that it serves.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Records, inlined, record
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.pricing.rule_states import LabelRules, build_label_rules
from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS, Network
from darpmip.network.reachability import Reachability, reachability_of
from darpmip.network.rule_tables import max_riders

Words = NDArray[np.uint64]
"""An array of 64-bit words. In a set of bits, member i is bit i % 64 of word i // 64."""

NODE = record(
    earliest=float,  # the tightened time window
    latest=float,
    max_span=float,
    direct_span=float,  # the span of a direct ride
    span_cost=float,  # per unit of the span
    wait_cost=float,  # the part of `span_cost` that applies only while the vehicle waits
    leeway=float,  # what was added to the windows, and must not make a span look shorter
    prize=float,  # the dual that a route earns at this pickup
    skip_cost=float,  # the most that skipping this request's drop-off can add to a route's cost
    max_detour=float,  # A costlier detour to this stop cannot be paid for by the request's duals.
    key=np.uint64,  # a random number that stands for being at this node, in the hash of a label
    rider_key=np.uint64,  # a random number that stands for having this rider aboard
    partner=np.int32,  # the other node of the pair
    max_stops=np.int32,  # how many other stops the rider may sit through
    served_bit=np.int32,  # the request's bit in `LabelStore.served`, or -1 if it is not tracked
)
# A successor is a pickup that can follow some node directly.
SUCCESSOR = record(
    opens=float,  # the earliest time of the pickup
    leave_by=float,  # the latest start of service at the node before it
    length=float,  # of the arc
    node=np.int64,
)
# A prefix is an entry in the trie of the tours that cost more than their labels say. Entry 0 is the
# root. `child` is the first child, and the entry of a tour's last stop holds the tour's surcharge.
PREFIX = record(node=np.int32, child=np.int32, sibling=np.int32, surcharge=float)

TIME_EPSILON = 1e-10  # Times this close count as equal. It is far below a schedule's tolerance.
WIDE_WINDOW_SHARE = 0.5  # A window is wide if it covers more than this share of the day.
MAX_REPEATS = 200  # A request that a route could serve this often is always tracked.


@passed_by_reference
class Graph(NamedTuple):
    """A Graph is the pricing problem for one vehicle type and one set of duals.

    The fields without a comment are explained in Tables.
    """

    nodes: Records
    leg: Floats
    shortest_time: Floats
    length: Floats
    successors: Records
    has_move: NDArray[np.bool_]  # the filter that `moves` describes; empty if no move is removed
    unprofitable: NDArray[np.bool_]  # by request, whether no route can gain by serving it
    demand: Floats  # by request and unit of load
    layouts: Floats  # the vehicle's capacities, by layout and unit of load
    allowed: NDArray[np.bool_]  # by request, whether this vehicle type may serve it
    tracked: NDArray[np.int32]
    rules: LabelRules
    groups: Words  # by node, the set of the groups that it is in
    group_cost: Floats  # by group
    group_closes: Floats  # by group, the time after which none of its requests can be picked up
    prefixes: Records  # the trie of surcharged tours
    start: int  # the vehicle's start node
    arrive_by: float  # the time after which arriving at the end node is late
    lateness_cost: float  # per unit of time
    fixed_cost: float  # of using the vehicle
    length_cost: float  # per unit of length
    margin: float  # by which a label must be cheaper to dominate; `label_graph` says why
    skip_margin: float  # by which it must be cheaper besides, if it has fewer riders aboard


@passed_by_reference
class Tables(NamedTuple):
    """Tables are the parts of a graph that depend on neither the vehicle type nor the duals."""

    nodes: Records  # of type NODE
    leg: Floats  # by arc, the service time at its tail plus its travel time
    shortest_time: Floats  # like `leg`, but along the quickest path
    length: Floats  # by arc
    successors: Records  # by node, in the order of `opens`; an infinite `opens` ends the row
    tracked: NDArray[np.int32]  # the requests that labels must record, so as to serve them once
    rules: LabelRules  # the route rules
    seats: int  # the most riders that can be aboard, the driver included
    max_plan_cost: float  # No plan costs this much, apart from what a user's route rules charge.


@inlined
def arc_cost(graph: Graph, tail: int, head: int) -> float:
    """Return what the graph's vehicle type pays for the length of an arc."""
    return graph.length_cost * graph.length[tail, head]


def build_tables(network: Network, allow_repeats: bool) -> Tables:
    """Return the tables of a network.

    If `allow_repeats` is true, pricing is relaxed: a route may repeat a request with wide windows.
    """
    reach = reachability_of(network)
    nodes = _build_nodes(network, reach)
    nodes["skip_cost"][: network.requests] = _skip_costs(network, reach)
    tracked = _tracked_requests(network, reach, allow_repeats)
    nodes["served_bit"][tracked] = np.arange(len(tracked))
    length = np.array(as_table(network.length), order="C")
    return Tables(
        nodes=nodes,
        leg=reach.legs,
        shortest_time=reach.shortest_times,
        length=length,
        successors=_build_successors(reach, length, network.requests),
        tracked=tracked,
        rules=build_label_rules(network),
        seats=max_riders(network.demand, network.layouts) + 1,
        max_plan_cost=_max_plan_cost(network, reach, nodes, length),
    )


def _tracked_requests(
    network: Network, reach: Reachability, allow_repeats: bool
) -> NDArray[np.int32]:
    """Return the requests whose windows alone do not keep a route from serving them twice."""
    n = network.requests
    pickups = np.arange(n)
    dropoffs = pickups + n
    cycle = reach.shortest_times[pickups, dropoffs] + reach.shortest_times[dropoffs, pickups]
    width = reach.latest - reach.earliest
    is_tracked = cycle <= width[pickups] + 10 * TIME_TOLERANCE
    if allow_repeats:
        day = reach.latest[: 2 * n].max() - reach.earliest[: 2 * n].min()
        is_wide = np.minimum(width[pickups], width[dropoffs]) > WIDE_WINDOW_SHARE * day
        is_tracked &= ~is_wide | (cycle <= width[pickups] / MAX_REPEATS)
    return np.flatnonzero(is_tracked).astype(np.int32)


def _max_durations(network: Network) -> Floats:
    """Return by vehicle the longest duration that its own limit and any break's `within` allow."""
    durations = network.breaks[..., 2]
    around_breaks = network.break_within[:, : durations.shape[1]].sum(axis=2) + durations
    # Each of the two limits of a break has the tolerance.
    return np.minimum(
        network.max_duration, around_breaks.min(axis=1, initial=np.inf) + TIME_TOLERANCE
    )


def _max_plan_cost(network: Network, reach: Reachability, nodes: Records, length: Floats) -> float:
    """Return more than a plan would cost with the costliest arcs, spans and lateness everywhere."""
    cost_per_time = nodes["span_cost"].sum() + network.vehicles * network.lateness_cost
    driving = network.length_cost.max(initial=0.0) * length.max(axis=1).sum()
    variable = driving + cost_per_time * reach.latest.max() + network.cost_unit
    return variable + network.fixed_cost.sum() + network.base_cost


def _build_successors(reach: Reachability, length: Floats, requests: int) -> Records:
    """Return for each node the pickups that can follow it in time, the earliest first."""
    order = np.argsort(reach.earliest[:requests], kind="stable")
    leave_by = reach.latest[order] - reach.legs[:, order] + TIME_TOLERANCE
    possible = leave_by >= reach.earliest[:, None]
    tails, ranks = np.nonzero(possible)
    pickups = order[ranks]
    cells = tails, possible.cumsum(axis=1)[possible] - 1
    table = np.zeros((len(length), requests + 1), SUCCESSOR)
    table["opens"] = np.inf
    table["opens"][cells] = reach.earliest[pickups]
    table["node"][cells] = pickups
    table["leave_by"][cells] = leave_by[possible]
    table["length"][cells] = length[tails, pickups]
    return table


def _build_nodes(network: Network, reach: Reachability) -> Records:
    n, m = network.requests, network.vehicles
    pickups = np.arange(n)
    starts = 2 * n + np.arange(m)
    ends = starts + m
    nodes = np.zeros(2 * (n + m), NODE)
    nodes["earliest"] = reach.earliest
    nodes["latest"] = reach.latest
    # No route gains by waiting before its end, and a tighter window makes more labels comparable.
    last_arrival = (reach.latest[: 2 * n, None] + reach.legs[: 2 * n, ends]).max(
        axis=0, initial=0.0
    )
    nodes["latest"][ends] = np.minimum(reach.latest[ends], last_arrival)
    nodes["latest"][starts] = np.minimum(reach.latest[starts], last_arrival)
    nodes["partner"] = np.concatenate([pickups + n, pickups, ends, starts])
    nodes["max_span"][pickups] = network.service[pickups] + network.ride_limit
    nodes["max_span"][starts] = _max_durations(network)
    nodes["span_cost"][pickups] = network.ride_cost + network.wait_cost
    nodes["span_cost"][starts] = network.duration_cost
    nodes["wait_cost"][pickups] = network.wait_cost
    nodes["direct_span"][pickups] = network.service[pickups] + network.direct_time
    nodes["leeway"] = network.leeway
    nodes["served_bit"] = -1
    nodes["max_stops"] = UNLIMITED_STOPS
    nodes["max_stops"][pickups] = network.max_stops
    # A span with a cost is worked out from what is left of its limit, so that must be finite.
    has_cost = nodes["span_cost"] > 0
    nodes["max_span"][has_cost] = np.minimum(nodes["max_span"][has_cost], nodes["latest"].max())
    keys = np.random.default_rng(0).integers(2**64, size=(2, len(nodes)), dtype=np.uint64)
    nodes["key"], nodes["rider_key"] = keys
    return nodes


def _skip_costs(network: Network, reach: Reachability) -> Floats:
    """Return by request the most that skipping its drop-off can add to the cost of a route.

    The value is infinite if skipping can make a route infeasible, or if its cost has no easy limit.
    """
    n = network.requests
    if network.wait_cost.any():  # The time that the drop-off took may be spent waiting instead.
        return np.full(n, np.inf)
    if network.metric:
        return np.zeros(n)
    legs = reach.legs
    length = as_table(network.length)
    pickups = np.arange(n)
    # A ride that is quicker than the direct one has a negative cost, which skipping forgoes.
    direct_span = network.service[:n] + network.direct_time
    costs = network.ride_cost * (direct_span - reach.shortest_times[pickups, pickups + n]).clip(0)
    tails = np.arange(network.end(0))
    heads = np.r_[: 2 * n, network.end(0) : len(legs)]
    earliest = reach.earliest
    latest = reach.latest + 10 * TIME_TOLERANCE
    for request, stop in enumerate(range(n, 2 * n)):
        before = tails[(earliest[tails] + legs[tails, stop] <= latest[stop]) & (tails != stop)]
        after = heads[(earliest[stop] + legs[stop, heads] <= latest[heads]) & (heads != stop)]
        if _max_increase_by_skipping(legs, before, stop, after) <= TIME_EPSILON:
            extra_length = _max_increase_by_skipping(length, before, stop, after)
            costs[request] += network.length_cost.max(initial=0.0) * extra_length
        else:
            costs[request] = np.inf
    return costs


def _max_increase_by_skipping(
    arcs: Floats, before: np.ndarray, stop: int, after: np.ndarray
) -> float:
    """Return the most by which an arc from `before` to `after` exceeds the path through `stop`."""
    tails = before[:, None]
    return (arcs[tails, after] - arcs[tails, stop] - arcs[stop, after]).max(initial=0.0)
