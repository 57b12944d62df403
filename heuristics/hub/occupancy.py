"""The search for a schedule in which the riders at the hub never exceed its capacity.

A *trip* is a vehicle's round from the hub back to it. A rider is at the hub from the return of one
trip until the departure of another. Where the hub overflows, a depth-first search makes a returning
trip wait until another has left, and branches on the choice of that *pair*.

`darpmip.network.hub_occupancy` has the exact form of this search. This one gives up after a few
dead ends. So it may reject trips that have a schedule, but never accepts any that have none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.hub.longest_paths import TimeGraph, add_edge, propagate
from darpmip.heuristics.jit.decorators import Records, inlined, kernel, record, signed
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.network.hub_occupancy import max_handover
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.problem.checker import LOAD_TOLERANCE

HANDOVER = record(brings=float, takes=float)  # the loads that a trip exchanges with the hub
MAX_DEAD_ENDS = 16


@passed_by_reference
class Occupancy(NamedTuple):
    """An Occupancy holds the hub's capacity, and what the present trips exchange with the hub."""

    capacity: float  # infinite if the hub has no limit; the arrays are then not used
    max_handover: float  # the most that one trip can bring, or take
    loads: Floats  # by request
    handovers: Records  # by trip
    feeds: NDArray[np.bool_]  # by two trips, whether the second must wait for the first's return
    times: Floats  # by node, the schedule that `fit_capacity` has found


def new_occupancy(network: Network) -> Occupancy:
    trips = network.vehicles if network.hub_can_overflow else 0
    return Occupancy(
        capacity=network.hub_capacity + LOAD_TOLERANCE if trips else np.inf,
        max_handover=max_handover(network),
        loads=network.hub_load,
        handovers=np.zeros(trips, HANDOVER),
        feeds=np.zeros((trips, trips), np.bool_),
        times=np.zeros(len(network.earliest)),
    )


@kernel
def fit_capacity(
    occupancy: Occupancy, graph: TimeGraph, fixed_edges: int, earliest: Floats
) -> bool:
    """Write a schedule within the capacity to `occupancy.times`, and tell whether one was found.

    `earliest` must be the earliest schedule under the graph's first `fixed_edges` edges. The later
    edges are the stack of the search. Each makes one trip return after another has left.
    """
    times = occupancy.times
    # The nodes are the stops, then the starts of the trips, and then their ends.
    first_start = 2 * len(occupancy.loads)
    first_end = first_start + len(occupancy.handovers)
    count = fixed_edges
    leaving = returning = NOWHERE  # the last pair that has failed at this depth of the search
    for _ in range(MAX_DEAD_ENDS + 1):
        for node in range(len(times)):
            times[node] = earliest[node]
        while propagate(graph, count, times):
            moment = _first_overflow(occupancy, times[first_start:first_end], times[first_end:])
            if moment == np.inf:
                return True
            leaving, returning = _next_pair(
                occupancy,
                times[first_start:first_end],
                times[first_end:],
                moment,
                leaving,
                returning,
            )
            if leaving == NOWHERE or count == len(graph.edges):
                break
            count = add_edge(graph, count, first_start + leaving, first_end + returning, 0.0)
            leaving = returning = NOWHERE
        if count == fixed_edges:
            break
        count -= 1  # Backtrack: take the last pair off the stack, and go on with the next one.
        leaving = signed(graph.edges[count].tail) - first_start
        returning = signed(graph.edges[count].head) - first_end
    return False


@inlined
def _first_overflow(occupancy: Occupancy, leaves: Floats, returns: Floats) -> float:
    """Return the first time at which a returning trip overfills the hub, or infinity.

    `leaves` and `returns` are the times by trip. A departure up to one tolerance after that time
    still counts. Returns get two tolerances, so that those which the departure waits for count too.
    """
    handovers = occupancy.handovers
    first = np.inf
    for trip in range(len(handovers)):
        moment = returns[trip]
        if handovers[trip].brings > 0 and moment < first:
            load = 0.0
            for other in range(len(handovers)):
                load += handovers[other].brings * (returns[other] <= moment + 2 * TIME_TOLERANCE)
                load -= handovers[other].takes * (leaves[other] <= moment + TIME_TOLERANCE)
            if load > occupancy.capacity:
                first = moment
    return first


@inlined
def _next_pair(
    occupancy: Occupancy,
    leaves: Floats,
    returns: Floats,
    moment: float,
    last_leaving: int,
    last_returning: int,
) -> tuple[int, int]:
    """Return a trip that leaves after `moment`, and one that is back by then but could wait for it.

    Pairs are ranked by the earliest departure and then the latest return. The result is the best
    that ranks after the last pair, or NOWHERE twice.
    """
    handovers = occupancy.handovers
    # A rank is (time of departure, leaving trip, negated time of return, returning trip).
    last = (-np.inf, NOWHERE, 0.0, NOWHERE)
    if last_leaving != NOWHERE:
        last = (leaves[last_leaving], last_leaving, -returns[last_returning], last_returning)
    best = (np.inf, NOWHERE, 0.0, NOWHERE)
    for leaving in range(len(handovers)):
        if handovers[leaving].takes > 0 and moment + TIME_TOLERANCE < leaves[leaving] <= best[0]:
            for returning in range(len(handovers)):
                is_back = returns[returning] <= moment + 2 * TIME_TOLERANCE
                may_wait = not occupancy.feeds[returning, leaving]
                if handovers[returning].brings > 0 and is_back and may_wait:
                    rank = (leaves[leaving], leaving, -returns[returning], returning)
                    if last < rank < best:
                        best = rank
    return best[1], best[3]  # the leaving trip and the returning trip
