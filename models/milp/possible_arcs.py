"""Build the graph of each formulation from the arcs that a vehicle could drive.

With n requests, request r has the pickup node r and the drop-off node n + r, and the nodes from 2n
on are the starts and ends of the vehicles. A vehicle type has the number of its first vehicle.
"""

import functools
from collections.abc import Iterator

from darpmip.models.milp.graph import Arc, Graph, Vertex
from darpmip.models.milp.timing import ArcTimes, Timing

MAX_PERMUTED_RIDERS = 2
"""The most riders, besides those of an arc's own stops, whose orders of stops are all tried."""

Successors = dict[int, dict[int, ArcTimes]]
"""For each node, the nodes that can follow it directly, each with the times of that arc."""


class TooManyArcs(Exception):
    """The graph has grown past the limit that it was given."""


def three_index_graph(timing: Timing) -> Graph:
    """Return the graph with a layer for each vehicle, whose vertices are the plain nodes."""
    network = timing.network
    find_successors = _successors_in_region if network.has_hub else _successors
    arcs = []
    for kind, vehicles in network.fleet.items():
        successors = find_successors(timing, kind)
        for vehicle in vehicles:
            # The vehicles of one type have the same arcs, but each has its own start and end.
            own = {
                network.start(kind): network.start(vehicle),
                network.end(kind): network.end(vehicle),
            }
            arcs += [
                Arc(vehicle, Vertex(own.get(i, i)), Vertex(own.get(j, j)), *times)
                for i in successors
                for j, times in successors[i].items()
            ]
    return Graph(timing, {vehicle: [vehicle] for vehicle in range(network.vehicles)}, arcs)


def event_graph(timing: Timing, max_arcs: int) -> Graph:
    """Return the event graph of Gaul, Klamroth and Stiglmayr (2022), or raise TooManyArcs.

    It has a layer for each vehicle type. A vertex, or event, is a stop with the riders then aboard.
    No path of this graph breaks pairing, precedence, capacity or the limit on stops during a ride,
    so these rules need no constraints.
    """
    layers = timing.network.fleet
    arcs = []
    for kind in layers:
        for arc in _event_arcs(timing, kind):
            arcs.append(arc)
            if len(arcs) > max_arcs:
                raise TooManyArcs
    return Graph(timing, layers, arcs)


def _successors(timing: Timing, vehicle: int) -> Successors:
    """Return the arcs that a vehicle can drive, each judged by the two requests that it joins."""
    network, n = timing.network, timing.network.requests
    pickups = [request for request in range(n) if timing.can_serve(vehicle, request)]
    stops = [*pickups, *(pickup + n for pickup in pickups)]
    start, end = network.start(vehicle), network.end(vehicle)
    successors: Successors = {end: {}}
    for origin in (start, *stops):
        successors[origin] = {}
        destinations = pickups if origin == start else [*stops, end]
        for destination in destinations:
            is_own_pickup = destination < n and origin == destination + n
            if destination == origin or is_own_pickup:
                continue
            times = timing.arc_times(vehicle, origin, destination)
            if times is None:
                continue
            # After a pickup, or before a drop-off, the two requests are aboard together.
            ride_together = origin < n or n <= destination < 2 * n
            if not ride_together or timing.can_carry(vehicle, {origin % n, destination % n}):
                successors[origin][destination] = times
    return successors


def _successors_in_region(timing: Timing, vehicle: int) -> Successors:
    """Return the arcs within the region of a hub's vehicle, with their nodes' windows as times."""
    network, n = timing.network, timing.network.requests
    start, end = network.start(vehicle), network.end(vehicle)
    requests = [
        r for r in range(n) if timing.can_carry(vehicle, [r]) and timing.has_feasible_times(r)
    ]
    region = network.region[start]
    stops = [stop for r in requests for stop in (r, r + n) if network.region[stop] == region]
    forbidden = {(start, end)}
    for r in requests:
        if not network.transfers[r]:
            forbidden |= {(start, r + n), (r + n, r), (r, end)}
    return {
        i: {
            j: ArcTimes(timing.latest[i], timing.earliest[j])
            for j in (*stops, end)
            if i != j and (i, j) not in forbidden
        }
        for i in (start, *stops)
    }


def _event_arcs(timing: Timing, vehicle: int) -> Iterator[Arc]:
    """Yield the arcs of the event graph that can be reached from the vehicle's start."""
    n = timing.network.requests
    successors = _successors(timing, vehicle)

    @functools.cache
    def times_with(origin: int, destination: int, *others: int) -> ArcTimes | None:
        return timing.arc_times(vehicle, origin, destination, others)

    start = Vertex(timing.network.start(vehicle))
    seen = {start}
    unexplored = [start]
    while unexplored:
        tail = unexplored.pop()
        riders = [rider for rider, _ in tail.aboard]
        for node, times_without_others in successors[tail.node].items():
            head = _next_event(timing, tail, riders, node)
            if head is None:
                continue
            others = [rider for rider in riders if rider not in (tail.node, node - n)]
            if not all(times_with(tail.node, node, rider) for rider in others):
                continue
            if node < n and not timing.can_carry(vehicle, [*riders, node]):
                continue
            # The riders with the shortest ride limits restrict the times most.
            tightest = sorted(others, key=timing.max_span.__getitem__)[:MAX_PERMUTED_RIDERS]
            times = times_with(tail.node, node, *tightest) if others else times_without_others
            if times is None:
                continue
            yield Arc(vehicle, tail, head, *times)
            if head not in seen:
                seen.add(head)
                unexplored.append(head)


def _next_event(timing: Timing, event: Vertex, riders: list[int], node: int) -> Vertex | None:
    """Return the event to which a visit to `node` leads, or None if the visit breaks a rule.

    `riders` are the requests that are aboard after `event`.
    """
    n = timing.network.requests
    if node >= 2 * n:  # the vehicle's end, which it must reach empty
        return None if riders else Vertex(node)
    if node < n:
        if node in riders or event.node == node + n:
            return None
        aboard = [(node, 0)]
    else:
        if node - n not in riders:
            return None
        aboard = []
    for rider, stops in event.aboard:
        if rider == node - n:
            continue
        if timing.limits_stops(rider):
            if stops == timing.max_stops[rider]:
                return None
            stops += 1
        aboard.append((rider, stops))
    return Vertex(node, tuple(sorted(aboard)))
