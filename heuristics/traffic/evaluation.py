"""The exact test of a route in traffic, for a route that is feasible at top speed.

The route's `visits` are copied to the `stops` of a timetable (see `traffic.timetables`), whose
times are then *raised*: delayed until all constraints hold. A *span* is a ride or the whole route,
with a limit and a price on its duration.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, signed
from darpmip.heuristics.traffic.breaks import cost_with_breaks
from darpmip.heuristics.traffic.costs import schedule_cost, time_to_reach
from darpmip.heuristics.traffic.timetables import Timetables, fastest_factor, timetable_at
from darpmip.network.network import TIME_TOLERANCE
from darpmip.network.traffic.raising import period_at, raise_times


@inlined
def setup_between(arrivals: Records, origin: int, destination: int) -> float:
    """Return the setup time at `destination`, which is 0 if `origin` is at the same place."""
    arrival: Record = arrivals[destination]
    return arrival.setup if arrival.setup and arrival.place != arrivals[origin].place else 0.0


@inlined
def time_cost(
    tables: Timetables,
    nodes: Records,
    arrivals: Records,
    visits: Records,
    pairs: Records,
    breaks: Records,
    break_steps: Records,
    narrows: bool,
) -> float:
    """Return the part of a route's cost that depends on its times, or infinity if it is infeasible.

    If `narrows`, the visits of a feasible route get the tighter bounds that traffic imposes.
    """
    stops, spans = timetable_at(tables, 0)
    _write_stops(stops, nodes, arrivals, visits)
    direct_cost = 0.0
    for index in range(len(spans)):
        span = spans[index]
        span.first, span.last = signed(pairs[index].first), signed(pairs[index].last)
        node = nodes[visits[span.first].node]
        span.limit, span.price = node.max_span, node.ride_cost
        direct_cost += node.ride_cost * node.direct_span
    if not raise_times(stops, spans, tables.periods, TIME_TOLERANCE):
        return np.inf
    _leave_in_time(stops, spans, tables.mirrored_periods)
    if tables.prices_riders or len(breaks):
        _note_riders(stops, nodes, visits)
    cost = schedule_cost(tables, 0)
    if len(breaks):
        cost = cost_with_breaks(tables, breaks, break_steps, cost)
    if narrows and cost < np.inf:
        _narrow_visits(visits, stops, spans, tables.periods)
    return cost - direct_cost


@inlined
def _write_stops(stops: Records, nodes: Records, arrivals: Records, visits: Records) -> None:
    end = len(stops) - 1
    for at in range(len(stops)):
        stop, visit = stops[at], visits[at]
        node = nodes[visit.node]
        stop.earliest, stop.latest = visit.earliest, visit.latest
        stop.service = node.service
        stop.driving = stop.setup = 0.0
        if at < end:
            stop.setup = setup_between(arrivals, visit.node, visits[at + 1].node)
            stop.driving = max(0.0, visit.leg - node.service - stop.setup)


@inlined
def _note_riders(stops: Records, nodes: Records, visits: Records) -> None:
    """Set each stop's `is_pickup`, `is_empty` and `wait_cost`."""
    aboard = 0
    wait_cost = 0.0
    for at in range(len(stops)):
        stop, visit = stops[at], visits[at]
        node = nodes[visit.node]
        stop.is_pickup = at > 0 and node.partner > visit.node
        # This adds 1 at a pickup, 0 at the start, and -1 elsewhere.
        aboard += (at > 0) * (2 * stop.is_pickup - 1)
        wait_cost += node.wait_cost - nodes[node.partner].wait_cost
        stop.is_empty = aboard == 0
        stop.wait_cost = wait_cost if aboard > 0 else 0.0


@inlined
def _leave_in_time(stops: Records, spans: Records, mirrored_periods: Records) -> None:
    """Lower each stop's `latest` so that later windows and the spans' limits can still be met.

    One pass does not make `latest` exact, but it stays an upper bound.
    """
    period = 0
    for at in range(len(stops) - 2, -1, -1):
        stop = stops[at]
        time, period = time_to_reach(mirrored_periods, period, stop, stops[at + 1].latest)
        stop.latest = min(stop.latest, max(stop.earliest, time))
    for index in range(len(spans)):
        span = spans[index]
        time = stops[span.first].latest + span.limit
        at = span.last
        while time < stops[at].latest and at > span.first:
            stops[at].latest = min(stops[at].latest, max(stops[at].earliest, time))
            at -= 1
            time, period = time_to_reach(mirrored_periods, period, stops[at], time)


@inlined
def _narrow_visits(visits: Records, stops: Records, spans: Records, periods: Records) -> None:
    """Give the visits their true bounds, and each leg the least time that it takes within those."""
    elapsed = 0.0
    period = 0
    for at in range(len(stops)):
        stop, visit = stops[at], visits[at]
        stop.scratch = elapsed - visit.elapsed  # what traffic has added so far
        visit.earliest, visit.latest, visit.elapsed = stop.earliest, stop.latest, elapsed
        if stop.driving > 0:
            period = period_at(periods, stop.earliest + stop.service, period)
            factor = fastest_factor(periods, period, stops[at + 1].latest)
            if factor < 1:
                visit.leg = stop.service + stop.driving / factor + stop.setup
        elapsed += visit.leg
    for index in range(len(spans)):
        span = spans[index]
        if stops[span.last].scratch - stops[span.first].scratch <= TIME_TOLERANCE:
            continue
        slack = span.limit - (visits[span.last].elapsed - visits[span.first].elapsed)
        for at in range(span.first, span.last):
            visits[at].slack = min(visits[at].slack, slack)
