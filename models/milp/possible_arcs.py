"""The graphs of the two formulations."""

from collections.abc import Iterator

from darpmip.models.milp.graph import Arc, Graph, Vertex
from darpmip.models.milp.timing import Timing

# The orders of boarding and alighting are tried for at most this many riders besides an arc's own.
MAX_RIDERS_ORDERED = 2


class TooManyArcs(Exception):
    """The graph has grown past the limit that it was given."""


def three_index_graph(timing: Timing) -> Graph:
    """One layer for each vehicle, whose vertices are the plain nodes."""
    network, arcs = timing.network, []
    for kind, vehicles in network.fleet.items():
        passages = (_hub_passages if network.has_hub else _passages)(timing, kind)
        for vehicle in vehicles:
            own = {network.start(kind): network.start(vehicle)}
            own |= {network.end(kind): network.end(vehicle)}
            arcs += [
                Arc(vehicle, Vertex(own.get(a, a)), Vertex(own.get(b, b)), *times)
                for a, onward in passages.items()
                for b, times in onward.items()
            ]
    return Graph(timing, {vehicle: [vehicle] for vehicle in range(network.vehicles)}, arcs)


def event_graph(timing: Timing, most_arcs: int) -> Graph:
    """One layer for each kind of vehicle. A vertex is a stop with the riders then aboard.

    After Gaul, Klamroth and Stiglmayr. Pairing, precedence, capacity and the limit on stops
    need no constraints, because no path of this graph breaks them.
    """
    layers, arcs = timing.network.fleet, []
    for kind in layers:
        for arc in _events(timing, kind):
            arcs.append(arc)
            if len(arcs) > most_arcs:
                raise TooManyArcs
    return Graph(timing, layers, arcs)


def _passages(timing: Timing, vehicle: int) -> dict[int, dict[int, tuple[float, float]]]:
    """The arcs that a vehicle can drive, judged by the two requests that each one joins."""
    network, n = timing.network, timing.n
    pickups = [request for request in range(n) if timing.can_serve(vehicle, request)]
    stops = [*pickups, *(pickup + n for pickup in pickups)]
    start, end = network.start(vehicle), network.end(vehicle)
    passages: dict[int, dict[int, tuple[float, float]]] = {end: {}}
    for origin in (start, *stops):
        passages[origin] = {}
        for destination in pickups if origin == start else (*stops, end):
            if destination == origin or (destination < n and origin == destination + n):
                continue
            times = timing.passage(vehicle, origin, destination)
            overlap = origin < n or n <= destination < 2 * n
            if times and (not overlap or timing.has_room(vehicle, {origin % n, destination % n})):
                passages[origin][destination] = times
    return passages


def _hub_passages(timing: Timing, vehicle: int) -> dict[int, dict[int, tuple[float, float]]]:
    """The arcs within a vehicle's region, judged by their windows alone."""
    network, n, earliest, latest = timing.network, timing.n, timing.earliest, timing.latest
    start, end = network.start(vehicle), network.end(vehicle)
    requests = [r for r in range(n) if timing.has_room(vehicle, [r]) and timing.is_consistent(r)]
    stops = [s for r in requests for s in (r, r + n) if network.region[s] == network.region[start]]
    barred = {(start, end)}
    for r in requests:
        if not network.transfers[r]:
            barred |= {(start, r + n), (r + n, r), (r, end)}
    return {
        a: {b: (latest[a], earliest[b]) for b in (*stops, end) if a != b and (a, b) not in barred}
        for a in (start, *stops)
    }


def _events(timing: Timing, vehicle: int) -> Iterator[Arc]:
    """The arcs that can be reached from the start."""
    n, passages = timing.n, _passages(timing, vehicle)
    known: dict[tuple[int, ...], tuple[float, float] | None] = {}

    def passage(*key: int) -> tuple[float, float] | None:
        if key not in known:
            known[key] = timing.passage(vehicle, key[0], key[1], key[2:])
        return known[key]

    start = Vertex(timing.network.start(vehicle))
    seen, unexplored = {start}, [start]
    while unexplored:
        tail = unexplored.pop()
        riders = [rider for rider, _ in tail.aboard]
        for node, plain in passages[tail.node].items():
            if not (head := _after(timing, tail, riders, node)):
                continue
            others = [rider for rider in riders if rider not in (tail.node, node - n)]
            if not all(passage(tail.node, node, rider) for rider in others):
                continue
            if node < n and not timing.has_room(vehicle, [*riders, node]):
                continue
            tightest = sorted(others, key=timing.max_span.__getitem__)[:MAX_RIDERS_ORDERED]
            if times := passage(tail.node, node, *tightest) if others else plain:
                yield Arc(vehicle, tail, head, *times)
                if head not in seen:
                    seen.add(head)
                    unexplored.append(head)


def _after(timing: Timing, vertex: Vertex, riders: list[int], node: int) -> Vertex | None:
    """The vertex that visiting `node` leads to, if the riders aboard allow that visit."""
    n = timing.n
    if node >= 2 * n:
        return None if riders else Vertex(node)
    if (node % n in riders) != (node >= n) or (node < n and node + n == vertex.node):
        return None
    aboard = [(node, 0)] if node < n else []
    for rider, stops in vertex.aboard:
        if rider != node - n:
            counted = timing.max_stops[rider] < 2 * n - 2
            if counted and stops == timing.max_stops[rider]:
                return None
            aboard.append((rider, stops + counted))
    return Vertex(node, tuple(sorted(aboard)))
