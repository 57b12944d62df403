"""What the labelling knows of the network, the vehicle and the prices."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Records, record
from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS, Network
from darpmip.network.reachability import Reachability, reachability_of
from darpmip.problem.checker import LOAD_TOLERANCE

Words = NDArray[np.uint64]

# As in the search, a start and its end are paired like a pickup and its drop-off: the driver is one
# more rider. The node that opens a pair holds its limits and its prices.
SITE = record(
    earliest=float,
    latest=float,
    max_span=float,
    direct_span=float,
    span_cost=float,  # per unit of time until the partner, waiting included
    wait_cost=float,  # the part of that which driving and serving do not cost
    prize=float,
    skip_cost=float,  # the most that leaving the drop-off out of a route can add
    skip_gain=float,  # a detour dearer than this is not worth making for either stop
    key=np.uint64,  # of the node, for hashing
    rider_key=np.uint64,
    partner=np.int32,
    max_stops=np.int32,
    memory=np.int32,  # its bit among the requests that a route serves only once, or -1
)
NEXT = record(opens=float, leave_by=float, cost=float, node=np.int64)
# A tree of the tours that cost more than their labels say. Its root is entry 0.
PREFIX = record(node=np.int32, child=np.int32, sibling=np.int32, surcharge=float)
EQUAL_TIMES = 1e-10  # far inside the tolerance of a schedule
WIDE = 0.5  # of the day
MAX_REPEATS = 200


class Graph(NamedTuple):
    """For one kind of vehicle."""

    sites: Records
    leg: Floats
    gap: Floats
    cost: Floats
    pickups: Records  # by node, those that can follow it: the earliest first, then an endless one
    unwanted: NDArray[np.bool_]  # by request
    demand: Floats
    layouts: Floats
    allowed: NDArray[np.bool_]  # by request
    remembered: NDArray[np.int32]  # the request of each memory bit
    groups: Words  # by node, a bit for each group that it is in
    group_cost: Floats  # paid at every second request of a group
    group_closes: Floats  # after which none of them can be picked up
    prefixes: Records
    start: int
    arrive_by: float
    lateness_cost: float
    fixed_cost: float


class Tables(NamedTuple):
    """The parts of a graph that depend on neither the vehicle nor the prices."""

    sites: Records
    leg: Floats
    gap: Floats
    cost: Floats
    pickups: Records
    remembered: NDArray[np.int32]
    seats: int  # the most riders that can be aboard, the driver included
    ceiling: float  # no plan costs more


def build_tables(network: Network, forgetful: bool) -> Tables:
    """If `forgetful`, a route may serve a request with a wide window again and again."""
    n, reach = network.requests, reachability_of(network)
    sites, pickups = _new_sites(network, reach), np.arange(n)
    sites["skip_cost"][pickups] = _skip_costs(network, reach)
    cycle = reach.shortest_times[pickups, pickups + n] + reach.shortest_times[pickups + n, pickups]
    window = (reach.latest - reach.earliest)[pickups]
    repeatable = cycle <= window + 10 * TIME_TOLERANCE
    if forgetful:
        dropoff_window = (reach.latest - reach.earliest)[pickups + n]
        day = reach.latest[: 2 * n].max() - reach.earliest[: 2 * n].min()
        wide = np.minimum(window, dropoff_window) > WIDE * day
        repeatable &= ~wide | (cycle <= window / MAX_REPEATS)
    remembered = np.flatnonzero(repeatable).astype(np.int32)
    sites["memory"][remembered] = np.arange(len(remembered))

    lightest = np.sort(network.demand, axis=0).cumsum(axis=0)
    riders = (lightest <= network.capacity.max(axis=0) + LOAD_TOLERANCE).all(axis=1).sum()
    cost = network.length_cost * as_table(network.length)
    per_time = sites["span_cost"].sum() + network.vehicles * network.lateness_cost
    ceiling = cost.max(axis=1).sum() + per_time * reach.latest.max() + network.cost_unit
    ceiling += network.fixed_cost.sum()
    return Tables(
        sites,
        reach.legs,
        reach.shortest_times,
        cost,
        _following(reach, cost, n),
        remembered,
        int(riders) + 1,
        ceiling,
    )


def _following(reach: Reachability, cost: Floats, requests: int) -> Records:
    order = np.argsort(reach.earliest[:requests], kind="stable")
    leave_by = reach.latest[order] - reach.legs[:, order] + TIME_TOLERANCE
    possible = leave_by >= reach.earliest[:, None]
    tails, heads = np.nonzero(possible)
    table = np.zeros((len(cost), requests + 1), NEXT)
    table["opens"], cells = np.inf, (tails, possible.cumsum(axis=1)[possible] - 1)
    table["node"][cells], table["opens"][cells] = order[heads], reach.earliest[order[heads]]
    table["leave_by"][cells], table["cost"][cells] = leave_by[possible], cost[tails, order[heads]]
    return table


def _new_sites(network: Network, reach: Reachability) -> Records:
    n, m = network.requests, network.vehicles
    pickups, starts = np.arange(n), 2 * n + np.arange(m)
    sites = np.zeros(2 * (n + m), SITE)
    sites["earliest"], sites["latest"] = reach.earliest, reach.latest
    # Nobody gains by waiting before the end, and the sooner it closes, the more labels look equal.
    last = (reach.latest[: 2 * n, None] + reach.legs[: 2 * n, starts + m]).max(axis=0, initial=0.0)
    sites["latest"][starts + m] = np.minimum(reach.latest[starts + m], last)
    sites["latest"][starts] = np.minimum(reach.latest[starts], last)
    sites["partner"] = np.concatenate([pickups + n, pickups, starts + m, starts])
    sites["max_span"][pickups] = network.service[pickups] + network.ride_limit
    sites["max_span"][starts] = network.max_duration
    sites["span_cost"][pickups] = network.ride_cost + network.wait_cost
    sites["span_cost"][starts] = network.duration_cost
    sites["wait_cost"][pickups] = network.wait_cost
    sites["direct_span"][pickups] = network.service[pickups] + network.direct_time
    sites["max_stops"], sites["memory"] = UNLIMITED_STOPS, -1
    sites["max_stops"][pickups] = network.max_stops
    # A priced span is read off what is left of its limit, which therefore has to be finite.
    priced = sites["span_cost"] > 0
    sites["max_span"][priced] = np.minimum(sites["max_span"][priced], sites["latest"].max())
    keys = np.random.default_rng(0).integers(2**64, size=(2, len(sites)), dtype=np.uint64)
    sites["key"], sites["rider_key"] = keys
    return sites


def _skip_costs(network: Network, reach: Reachability) -> Floats:
    """What leaving out each drop-off can add to a route; infinite if it can spoil the route."""
    n = network.requests
    if network.wait_cost.any():  # the time that it took is then spent waiting
        return np.full(n, np.inf)
    if network.metric:
        return np.zeros(n)
    legs, length, pickups = reach.legs, as_table(network.length), np.arange(n)
    shortcut = (
        network.service[:n] + network.direct_time - reach.shortest_times[pickups, pickups + n]
    )
    costs = network.ride_cost * shortcut.clip(0)
    tails, heads = np.arange(network.end(0)), np.r_[: 2 * n, network.end(0) : len(legs)]
    earliest, latest = reach.earliest, reach.latest + 10 * TIME_TOLERANCE
    for request, stop in enumerate(pickups + n):
        before = tails[
            (earliest[tails] + legs[tails, stop] <= latest[stop]) & (tails != stop), None
        ]
        after = heads[(earliest[stop] + legs[stop, heads] <= latest[heads]) & (heads != stop)]
        delay, extra = (
            (arcs[before, after] - arcs[before, stop] - arcs[stop, after]).max(initial=0.0)
            for arcs in (legs, length)
        )
        costs[request] += network.length_cost * extra if delay <= EQUAL_TIMES else np.inf
    return costs
