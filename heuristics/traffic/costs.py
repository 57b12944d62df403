"""The cost of a good schedule of a route in traffic.

It is the true cost of a feasible schedule, so a proof may use it as an upper bound. The route
starts as late as it can without ending later, and riders board just in time. A route that need not
wait at all is also tried at later times, since it may be quicker after the rush hour.

A *span* is a ride or the whole route, with a limit and a price on its duration. Times are *raised*
when each stop's `earliest` has been delayed until all constraints hold. *Mirrored* periods are the
speed profile with time reversed, which serves to drive a route backwards.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel
from darpmip.heuristics.traffic.timetables import Timetables, timetable_at
from darpmip.network.network import TIME_TOLERANCE
from darpmip.network.traffic.raising import (
    drive,
    follow,
    lower_times,
    period_at,
    raise_times,
    stepped,
)

MAX_STARTS = 12  # the most start times that are tried for one route


@inlined
def schedule_cost(tables: Timetables, level: int) -> float:
    """Return what the spans and the waiting cost in a timetable whose times have been raised."""
    stops, spans = timetable_at(tables, level)
    if not tables.prices_riders:
        wage = spans[tables.size // 2 - 1].price  # The whole route is the last span at level 0.
        if wage == 0:
            return 0.0
        if _can_start_last(stops, spans, tables.periods):
            return wage * (stops[len(stops) - 1].earliest - stops[0].latest)
    return _cost_of_best_start(tables, stops, spans)


@inlined
def _can_start_last(stops: Records, spans: Records, periods: Records) -> bool:
    """Tell whether the route can start at its `latest` and still end at its `earliest`."""
    time = stops[0].latest
    if time == np.inf:
        return False
    # `delayed` counts the stops that the late start delays, and `scratch` holds their new times.
    period = delayed = 0
    while time > stops[delayed].earliest:
        stop = stops[delayed]
        if delayed == len(stops) - 1 or time > stop.latest + TIME_TOLERANCE:
            return False
        stop.scratch = time
        period = period_at(periods, time + stop.service, period)
        time, period = drive(periods, period, time + stop.service, stop.driving)
        time += stop.setup
        delayed += 1
    for index in range(len(spans)):
        span = spans[index]
        length = stops[span.last].scratch - stops[span.first].scratch
        if span.last < delayed and length > span.limit + TIME_TOLERANCE:
            return False
    return True


@kernel
def _cost_of_best_start(tables: Timetables, stops: Records, spans: Records) -> float:
    """Return the least cost over a few start times, which are tried in the spare timetable.

    The first is the latest start that does not delay the end. Each further one is just past the
    next *kink*, a start time at which the slope of the route's duration changes.
    """
    trial = tables.stops[len(tables.stops) - 1][: len(stops)]
    end = len(stops) - 1
    start = stops[end].earliest
    period = 0
    for at in range(end - 1, -1, -1):
        start, period = time_to_reach(tables.mirrored_periods, period, stops[at], start)
        start = min(start, stops[at].latest)

    best = np.inf
    has_exact_bounds = False  # At first, `latest` is only an upper bound.
    for _ in range(MAX_STARTS):
        for at in range(len(stops)):
            trial[at] = stops[at]
        trial[0].earliest = max(start, trial[0].earliest)
        if not raise_times(trial, spans, tables.periods, TIME_TOLERANCE):
            if has_exact_bounds:
                break
            lower_times(stops, spans, tables.mirrored_periods, TIME_TOLERANCE)
            has_exact_bounds = True
            start = min(start, stops[0].latest)
            continue
        start = trial[0].earliest
        if tables.prices_riders:
            _board_late(trial, tables.mirrored_periods)
        best = min(best, _cost_of(tables, trial, spans))
        if start >= stops[0].latest - TIME_TOLERANCE:
            break
        _, _, to_kink = follow(trial, 0, end, start, tables.periods)
        if to_kink == np.inf:
            break
        start = min(stepped(start, to_kink + TIME_TOLERANCE / 1000), stops[0].latest)
    return best if best < np.inf else _cost_of(tables, stops, spans)


@inlined
def time_to_reach(
    mirrored_periods: Records, period: int, stop: Record, next_time: float
) -> tuple[float, int]:
    """Return the latest time at a stop from which the next one is reached by `next_time`.

    `period` is a guess of the mirrored period, and the second result is a guess for the next call.
    """
    leaves = stop.setup - next_time
    period = period_at(mirrored_periods, leaves, period)
    arrives, period = drive(mirrored_periods, period, leaves, stop.driving)
    return -arrives - stop.service, period


@inlined
def _board_late(stops: Records, mirrored_periods: Records) -> None:
    """Delay each pickup for as long as that delays no other kind of stop."""
    period = 0
    for at in range(len(stops) - 2, 0, -1):
        stop = stops[at]
        if stop.is_pickup:
            time, period = time_to_reach(mirrored_periods, period, stop, stops[at + 1].earliest)
            stop.earliest = max(stop.earliest, min(time, stop.latest))


@inlined
def _cost_of(tables: Timetables, stops: Records, spans: Records) -> float:
    """Return the cost of the schedule that the stops hold as their `earliest`."""
    cost = 0.0
    for index in range(len(spans)):
        span = spans[index]
        cost += span.price * (stops[span.last].earliest - stops[span.first].earliest)
    if not tables.prices_riders:
        return cost
    for at in range(len(stops) - 1):
        if stops[at].wait_cost > 0:
            arrives, _, _ = follow(stops, at, at + 1, stops[at].earliest, tables.periods)
            cost += stops[at].wait_cost * (stops[at + 1].earliest - arrives)
    return cost
