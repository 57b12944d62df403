"""An exact test of whether a route leaves room for its driver's breaks.

A break is taken on an arc on which the vehicle is empty, and must begin within its window. The
driver is *exempt* from a break if the route starts after the break could have ended, or ends before
the break's window closes. A break with `within` also limits the time from the route's start to the
break (`max_before`), and from the break to the route's end (`max_after`). The driver is exempt from
such a break only if the whole route takes at most `max_before`.

No ride spans a break, so a break only delays the remainder of the route as a whole. The test is a
depth-first search that places one break on one empty arc at each step, in constant time. Its stack
is `Routes.break_steps`, whose fields are described at `routes.BREAK_STEP`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE


@kernel
def can_take_breaks(
    data: Data, routes: Routes, breaks: Records, visits: Records, size: int
) -> bool:
    """Tell whether `breaks` fit into a route that has been evaluated without them."""
    empty_arcs = aboard = 0
    for at in range(size - 1):
        # This adds 1 at a pickup, -1 at a drop-off and 0 at the start.
        aboard += 2 * (visits[at].node < data.requests) - (visits[at].node < 2 * data.requests)
        routes.empty_at[empty_arcs] = at
        empty_arcs += aboard == 0

    # Try each start time that exempts the driver from the first few breaks.
    root = routes.break_steps[0]
    start = visits[0].earliest
    for exempt in range(len(breaks) + 1):
        if exempt:
            # A late start exempts from no break with `within`, and those breaks come last.
            if breaks[exempt - 1].max_after < np.inf:
                break
            start = max(start, breaks[exempt - 1].opens + breaks[exempt - 1].duration)
        if start > visits[0].latest + TIME_TOLERANCE:
            break
        root.handled = (1 << exempt) - 1
        root.offset = start
        root.break_time = 0.0
        root.latest_start = visits[0].latest
        root.next_arc = root.next_break = 0
        if _place_breaks(data, routes, breaks, visits, size, empty_arcs):
            return True
    return False


@inlined
def _place_breaks(
    data: Data, routes: Routes, breaks: Records, visits: Records, size: int, empty_arcs: int
) -> bool:
    """Tell whether the search from the step at the bottom of the stack finds a feasible route."""
    max_duration = data.nodes[visits[0].node].max_span
    end = visits[size - 1]
    if _can_finish(routes.break_steps[0], breaks, end, max_duration):
        return True
    depth = 0
    while depth >= 0:
        step = routes.break_steps[depth]
        if step.next_arc == empty_arcs:
            depth -= 1
            continue

        # Try the break `index` after the position `at`, and move the step on to its next choice.
        at = routes.empty_at[step.next_arc]
        index = step.next_break
        visit = visits[at]
        this_break = breaks[index]
        service = data.nodes[visit.node].service
        begins = max(max(visit.earliest, step.offset + visit.elapsed) + service, this_break.opens)
        deeper = routes.break_steps[depth + 1]
        deeper.next_arc = step.next_arc
        deeper.next_break = 0
        step.next_break = (index + 1) % len(breaks)
        step.next_arc += step.next_break == 0
        if step.handled >> index & 1:
            continue
        elapsed = visit.elapsed + service
        least_before = max(elapsed + step.break_time, begins - step.latest_start)
        if max(begins - this_break.closes, least_before - this_break.max_before) > TIME_TOLERANCE:
            step.next_arc = empty_arcs  # Any later place is too late as well, so backtrack.
            continue

        following = visits[at + 1]
        deeper.offset = begins + this_break.duration - elapsed
        if deeper.offset + following.elapsed > following.latest + TIME_TOLERANCE:
            continue
        deeper.handled = step.handled | 1 << index
        deeper.break_time = step.break_time + this_break.duration
        deeper.taken = index
        deeper.elapsed = elapsed + step.break_time
        deeper.max_shift = min(
            this_break.closes - deeper.elapsed,
            following.latest - following.elapsed - deeper.break_time,
        )
        deeper.latest_start = min(step.latest_start, deeper.max_shift)
        depth += 1
        if _can_finish(deeper, breaks, end, max_duration) and _keeps_within(
            routes.break_steps, depth, breaks, end
        ):
            return True
    return False


@inlined
def _can_finish(step: Record, breaks: Records, end: Record, max_duration: float) -> bool:
    """Tell whether the route is feasible without a further break.

    It must end before the window of any remaining break closes, before any is due by its
    `max_before`, and within `max_duration`.
    """
    ends = max(end.earliest, step.offset + end.elapsed)
    ends_by = np.inf
    for index in range(len(breaks)):
        if not step.handled >> index & 1:
            ends_by = min(ends_by, breaks[index].closes)
            max_duration = min(max_duration, breaks[index].max_before)
    duration = max(end.elapsed + step.break_time, ends - step.latest_start)
    return ends <= ends_by + TIME_TOLERANCE and duration <= max_duration + TIME_TOLERANCE


@inlined
def _keeps_within(steps: Records, depth: int, breaks: Records, end: Record) -> bool:
    """Tell whether the breaks of the steps up to `depth` keep `max_before` and `max_after`.

    The *shift* of a point of the route is the route's start time plus all waiting up to that point,
    so shifts never fall along a route. The route is taken to end as early as it can. `max_after`
    then gives each break a least shift, from which `max_before` gives a least start of the route.
    """
    last = steps[depth]
    end_elapsed = end.elapsed + last.break_time
    ends = max(end.earliest, last.offset + end.elapsed)
    shift = -np.inf
    for level in range(1, depth + 1):
        step = steps[level]
        taken = breaks[step.taken]
        max_wait_after = taken.max_after - (end_elapsed - step.elapsed - taken.duration)
        shift = max(shift, max(step.offset - step.break_time, ends - end_elapsed - max_wait_after))
        least_start = shift + step.elapsed - taken.max_before
        overrun = max(shift - step.max_shift, least_start - last.latest_start)
        if max(overrun, -max_wait_after) > TIME_TOLERANCE:
            return False
    return True
