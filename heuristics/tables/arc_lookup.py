"""The time and length of an arc.

A search reads arcs from all over the matrices. Once those outgrow the processor's cache, waiting
for memory takes half of its time, and it is quicker to work an arc out from the coordinates.
"""

import math

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import LOOKED_UP, PLANE, TAXICAB, Data
from darpmip.problem.travel import EARTH_RADIUS

SERIES_UP_TO = 1e-3  # 400 km, where the series of the arc sine is still exact but for rounding


@inlined
def arc_into(data: Data, stop: int, origin: int) -> tuple[float, float]:
    if data.geometry == LOOKED_UP:
        at = data.nodes[stop].row + data.nodes[origin].column + data.to_reverse
        return data.arcs[at], data.arcs[at + data.to_length]
    return _arriving(data.rules, stop, _distance(data, stop, origin) / data.speed)


@inlined
def arc_from(data: Data, stop: int, destination: int) -> tuple[float, float]:
    if data.geometry == LOOKED_UP:
        at = data.nodes[stop].row + data.nodes[destination].column
        return data.arcs[at], data.arcs[at + data.to_length]
    return _arriving(data.rules, destination, _distance(data, stop, destination) / data.speed)


@inlined
def arc_in_route(data: Data, stop: int, destination: int, size: int) -> tuple[float, float]:
    """Coordinates cannot tell that an idle vehicle may stay at home."""
    if size == 2 and data.geometry != LOOKED_UP:
        return data.nodes[stop].direct_span, data.nodes[stop].direct_span
    return arc_from(data, stop, destination)


@inlined
def _arriving(rules: RuleTables | None, node: int, driving: float) -> tuple[float, float]:
    if rules is None:
        return driving, driving
    length = driving * rules.doors[node].driven
    return length + rules.doors[node].setup * (length > 0), length


@inlined
def _distance(data: Data, one: int, other: int) -> float:
    here, there = data.nodes[one], data.nodes[other]
    x, y, z = here.x - there.x, here.y - there.y, here.z - there.z
    if data.geometry == PLANE:
        return math.sqrt(x * x + y * y)
    if data.geometry == TAXICAB:
        return abs(x) + abs(y)
    square = (x * x + y * y + z * z) / 4  # of half the chord
    if square > SERIES_UP_TO:
        return 2 * EARTH_RADIUS * math.asin(min(math.sqrt(square), 1.0))
    series = 1 + square * (1 / 6 + square * (3 / 40 + square * (5 / 112)))
    return 2 * EARTH_RADIUS * math.sqrt(square) * series
