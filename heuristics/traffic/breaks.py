"""An exact test of whether a route in traffic leaves room for its driver's breaks.

A break shifts the rest of the route into other traffic, so the constant-time test of `rules.breaks`
is only a filter here. This depth-first search decides on one break at each *level*, and keeps a
copy of the route's times for each level (see `traffic.timetables`). After each choice it *raises*
the times: it delays stops until all constraints hold. Its choices are those of `network.breaks`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel
from darpmip.heuristics.traffic.costs import schedule_cost
from darpmip.heuristics.traffic.timetables import Timetables, timetable_at
from darpmip.network.network import TIME_TOLERANCE
from darpmip.network.traffic.raising import raise_times

# The route ends before the break is due, or starts after it. Higher choices are arcs to take it on.
END_BEFORE, START_AFTER, FIRST_ARC = range(3)
MAX_PRICED_PLACEMENTS = 8  # The search ends when it has compared this many feasible placements.
RELATIVE_COST_ERROR = 1e-9


@kernel
def cost_with_breaks(
    tables: Timetables, breaks: Records, steps: Records, base_cost: float
) -> float:
    """Return the `schedule_cost` of a good placement of `breaks`, or infinity if none is feasible.

    The times at level 0 must have been raised, and `base_cost` is their cost without any break.
    `steps` is scratch space, in which `steps[level].next_arc` is a level's next choice.
    """
    best = np.inf
    placements = level = 0
    steps[0].next_arc = END_BEFORE
    while level >= 0:
        choice = steps[level].next_arc
        steps[level].next_arc += 1
        if choice == FIRST_ARC + tables.size + level - 1:
            level -= 1  # All arcs of this level have been tried, so backtrack.
        elif _may_choose(timetable_at(tables, level)[0], breaks[level], choice):
            _write_next_level(tables, level, breaks[level], choice)
            stops, spans = timetable_at(tables, level + 1)
            if not raise_times(stops, spans, tables.periods, TIME_TOLERANCE):
                continue
            if level + 1 < len(breaks):
                level += 1
                steps[level].next_arc = END_BEFORE
                continue
            best = min(best, schedule_cost(tables, level + 1))
            placements += 1
            adds_no_cost = best <= base_cost * (1 + RELATIVE_COST_ERROR)
            if adds_no_cost or placements == MAX_PRICED_PLACEMENTS:
                break
    return best


@inlined
def _may_choose(stops: Records, break_: Record, choice: int) -> bool:
    """Tell whether a choice passes a quick test. A break that is never due gets `END_BEFORE`."""
    if choice == END_BEFORE:
        return stops[len(stops) - 1].earliest <= break_.closes + TIME_TOLERANCE
    if min(break_.closes, break_.max_after) == np.inf:
        return False
    if choice == START_AFTER:
        can_wait = break_.opens + break_.duration <= stops[0].latest + TIME_TOLERANCE
        return can_wait and break_.max_after == np.inf
    stop, following = stops[choice - FIRST_ARC], stops[choice - FIRST_ARC + 1]
    begins = max(stop.earliest + stop.service, break_.opens)
    arrives = begins + break_.duration + stop.driving + stop.setup
    overrun = max(begins - break_.closes, arrives - following.latest)
    return stop.is_empty and overrun <= TIME_TOLERANCE


@inlined
def _write_next_level(tables: Timetables, level: int, break_: Record, choice: int) -> None:
    """Copy a timetable to the next level, with a new stop for the break and two new spans.

    A break that is not taken becomes a stop that takes no time, just after the start.
    """
    old_stops, old_spans = timetable_at(tables, level)
    stops, spans = timetable_at(tables, level + 1)
    position = max(choice - FIRST_ARC, 0) + 1
    end = len(stops) - 1
    # From `position` on, the stops move up by one, and so do the ends of the spans.
    for at in range(len(stops)):
        stops[at] = old_stops[at - (at >= position)]
    for index in range(len(old_spans)):
        spans[index] = old_spans[index]
        spans[index].first += spans[index].first >= position
        spans[index].last += spans[index].last >= position
    # The break comes before the drive, so its stop, a copy of the one before, takes over the leg.
    stops[position - 1].driving = stops[position - 1].setup = 0.0
    pause = stops[position]
    before, after = spans[len(old_spans)], spans[len(old_spans) + 1]
    before.first, before.last = 0, position
    after.first, after.last = position, end
    before.price = after.price = 0.0
    if choice >= FIRST_ARC:
        pause.earliest, pause.latest, pause.service = break_.opens, break_.closes, break_.duration
        before.limit = break_.max_before
        after.limit = break_.duration + break_.max_after
        return
    pause.latest, pause.service = np.inf, 0.0
    before.limit = after.limit = np.inf
    if choice == END_BEFORE:
        stops[end].latest = min(stops[end].latest, break_.closes)
        before.last, before.limit = end, break_.max_before
    else:
        stops[0].earliest = max(stops[0].earliest, break_.opens + break_.duration)
