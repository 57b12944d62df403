"""The records on which the functions of `network.traffic.raising` work once they are compiled.

A *timetable* is a route's stops with their bounds on time, and its spans. A *span* is a ride, the
whole route, or the part before or after a break, with a limit and a price on its duration. The
scratch space holds a stack of timetables, whose *levels* are the route without breaks, one more for
each break, and a spare one.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, record
from darpmip.network.traffic.raising import CALLED_FUNCTIONS, INLINED_FUNCTIONS

# This registers the plain Python functions with Numba, so that kernels can call them.
for _function in INLINED_FUNCTIONS:
    inlined(_function)
for _function in CALLED_FUNCTIONS:
    kernel(_function)

# A `STOP` begins with the fields of a `TimedStop`, and a `SPAN` with those of a `TimedSpan`.
STOP = record(
    earliest=float,
    latest=float,
    service=float,
    driving=float,
    setup=float,
    scratch=float,  # a time that any one function may keep here while it runs
    # The last three are set only if the vehicle has breaks, or riders' time has a price.
    wait_cost=float,  # of all the riders on the leg that follows, for each unit of waiting
    is_empty=np.bool_,  # whether nobody is aboard on that leg
    is_pickup=np.bool_,
)
SPAN = record(first=np.int64, last=np.int64, limit=float, price=float)


class Timetables(NamedTuple):
    """Timetables are the stack for one route. Each level has one stop and two spans more."""

    stops: Records  # a `STOP` by level and position
    spans: Records  # a `SPAN` by level
    size: int  # the stops at level 0
    periods: Records  # the speed profile; a period's `factor` is its share of the top speed
    mirrored_periods: Records  # the same with time reversed, to drive a route backwards
    prices_riders: bool  # whether any ride or any waiting aboard has a cost


@inlined
def timetable_at(tables: Timetables, level: int) -> tuple[Records, Records]:
    """Return the stops and the spans of one level."""
    stop_count, span_count = tables.size + level, tables.size // 2 + 2 * level
    return tables.stops[level][:stop_count], tables.spans[level][:span_count]


@inlined
def fastest_factor(periods: Records, period: int, until: float) -> float:
    """Return the highest factor from the period with the index `period` up to the time `until`."""
    factor = periods[period].factor
    while periods[period].ends < until and factor < 1:
        period += 1
        factor = max(factor, periods[period].factor)
    return factor
