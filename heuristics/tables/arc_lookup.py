"""The travel time and the length of an arc, from the arc table or from coordinates.

A search reads arcs from all over the matrices. Once those outgrow the processor's cache, waiting
for memory takes half of its time, and it is quicker to work an arc out from the coordinates.
`Data.geometry` says which way is used.
"""

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data
from darpmip.heuristics.tables.geometry import LOOKED_UP, distance_between


@inlined
def arc_into(data: Data, stop: int, origin: int) -> tuple[float, float]:
    """Return the time and the length of the arc from `origin` to `stop`.

    Like `arc_from`, this reads the table in the row of `stop`, which an insertion keeps in cache.
    """
    if data.geometry == LOOKED_UP:
        at = data.nodes[stop].row + data.nodes[origin].column + data.to_reverse
        return data.arcs[at], data.arcs[at + data.to_length]
    return _with_arrival_rules(data.rules, stop, _distance(data, stop, origin) / data.speed)


@inlined
def arc_from(data: Data, stop: int, destination: int) -> tuple[float, float]:
    """Return the time and the length of the arc from `stop` to `destination`."""
    if data.geometry == LOOKED_UP:
        at = data.nodes[stop].row + data.nodes[destination].column
        return data.arcs[at], data.arcs[at + data.to_length]
    return _with_arrival_rules(
        data.rules, destination, _distance(data, stop, destination) / data.speed
    )


@inlined
def least_arc_into(data: Data, stop: int, origin: int) -> tuple[float, float]:
    """Return `arc_into`, or close lower bounds on it if those are quicker to read."""
    if len(data.coarse.entries):
        return _coarse_arc(data, data.nodes[stop].row + data.nodes[origin].column + data.to_reverse)
    return arc_into(data, stop, origin)


@inlined
def least_arc_from(data: Data, stop: int, destination: int) -> tuple[float, float]:
    """Return `arc_from`, or close lower bounds on it if those are quicker to read."""
    if len(data.coarse.entries):
        return _coarse_arc(data, data.nodes[stop].row + data.nodes[destination].column)
    return arc_from(data, stop, destination)


@inlined
def _coarse_arc(data: Data, at: int) -> tuple[float, float]:
    coarse = data.coarse
    time, length = coarse.entries[at], coarse.entries[at + data.to_length]
    return coarse.time_unit * time, coarse.length_unit * length


@inlined
def arc_in_route(data: Data, stop: int, destination: int, size: int) -> tuple[float, float]:
    """Return the time and the length of an arc in a route of `size` nodes.

    An idle vehicle may not have to drive from its start to its end. Coordinates cannot show that,
    so the only arc of an empty route is read from the start's record.
    """
    if size == 2 and data.geometry != LOOKED_UP:
        return data.nodes[stop].direct_span, data.nodes[stop].direct_span
    return arc_from(data, stop, destination)


@inlined
def _with_arrival_rules(rules: RuleTables | None, node: int, driving: float) -> tuple[float, float]:
    """Return the time and the length of an arc into `node` that takes `driving` to drive.

    The node's setup time is added if the vehicle moves. The last arc of an open route is free.
    """
    if rules is None:
        return driving, driving
    length = driving * rules.arrivals[node].driven
    return length + rules.arrivals[node].setup * (length > 0), length


@inlined
def _distance(data: Data, one: int, other: int) -> float:
    """Return the Euclidean, Manhattan or great-circle distance between two nodes."""
    return distance_between(data.geometry, data.nodes[one], data.nodes[other])
