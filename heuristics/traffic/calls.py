"""The tests of a route and of an insertion in traffic, as C functions.

`rules.traffic` calls them with pointers, which they turn back into arrays.
"""

import functools
from typing import Any

from numba import types

from darpmip.heuristics.jit.decorators import cached_c_function
from darpmip.heuristics.jit.pointers import array_at
from darpmip.heuristics.routing.routes import BREAK_STEP, PAIR, VISIT
from darpmip.heuristics.rules.tables import ARRIVAL, BREAK, PERIOD
from darpmip.heuristics.tables.data import NODE
from darpmip.heuristics.traffic.evaluation import time_cost
from darpmip.heuristics.traffic.insertion import cost_of_delays
from darpmip.heuristics.traffic.timetables import SPAN, STOP, Timetables

ANY_LENGTH = 2**31  # for an array whose length is never asked for
_POINTER, _INT, _FLOAT = types.voidptr, types.int64, types.float64


def _test_route(
    periods: Any,
    nodes: Any,
    arrivals: Any,
    visits: Any,
    pairs: Any,
    breaks: Any,
    break_steps: Any,
    stops: Any,
    spans: Any,
    period_count: int,
    size: int,
    break_count: int,
    prices_riders: int,
    narrows: int,
) -> float:
    both_ways = array_at(periods, (2, period_count), PERIOD)
    # There is a level without breaks, one for each break, and a spare one.
    shape = break_count + 2, size + 2 * break_count
    tables = Timetables(
        array_at(stops, shape, STOP),
        array_at(spans, shape, SPAN),
        size,
        both_ways[0],  # periods
        both_ways[1],  # mirrored_periods
        prices_riders != 0,
    )
    return time_cost(
        tables,
        array_at(nodes, ANY_LENGTH, NODE),
        array_at(arrivals, ANY_LENGTH, ARRIVAL),
        array_at(visits, size, VISIT),
        array_at(pairs, size // 2, PAIR),
        array_at(breaks, break_count, BREAK),
        array_at(break_steps, break_count, BREAK_STEP),
        narrows != 0,
    )


def _test_insertion(
    periods: Any,
    nodes: Any,
    arrivals: Any,
    visits: Any,
    request: int,
    i: int,
    j: int,
    into_pickup: float,
    out_of_pickup: float,
    into_dropoff: float,
    out_of_dropoff: float,
) -> float:
    return cost_of_delays(
        array_at(periods, ANY_LENGTH, PERIOD),
        array_at(nodes, ANY_LENGTH, NODE),
        array_at(arrivals, ANY_LENGTH, ARRIVAL),
        array_at(visits, ANY_LENGTH, VISIT),
        request,
        (i, j),
        (into_pickup, out_of_pickup, into_dropoff, out_of_dropoff),
    )


@functools.cache
def _compiled() -> tuple[Any, Any]:
    return (
        cached_c_function(_test_route, _FLOAT(*[_POINTER] * 9, *[_INT] * 5)),
        cached_c_function(_test_insertion, _FLOAT(*[_POINTER] * 4, *[_INT] * 3, *[_FLOAT] * 4)),
    )


def addresses() -> tuple[int, int]:
    """Return the addresses of the tests of a route and of an insertion, compiled if need be."""
    route_test, insertion_test = _compiled()
    return route_test.address, insertion_test.address
