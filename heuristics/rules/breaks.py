"""An exact test of whether a route leaves room for its driver's breaks.

A break is taken on an arc on which the vehicle is empty, and must begin within its window. The
driver is *exempt* from a break if the route starts after the break could have ended, or ends before
the break's window closes.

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
    if _can_finish(routes.break_steps[0], breaks, visits[size - 1], max_duration):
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
        if begins > this_break.closes + TIME_TOLERANCE:
            step.next_arc = empty_arcs  # Any later place is too late as well, so backtrack.
            continue

        elapsed = visit.elapsed + service
        following = visits[at + 1]
        deeper.offset = begins + this_break.duration - elapsed
        if deeper.offset + following.elapsed > following.latest + TIME_TOLERANCE:
            continue
        deeper.handled = step.handled | 1 << index
        deeper.break_time = step.break_time + this_break.duration
        deeper.latest_start = min(
            min(step.latest_start, this_break.closes - elapsed - step.break_time),
            following.latest - following.elapsed - deeper.break_time,
        )
        if _can_finish(deeper, breaks, visits[size - 1], max_duration):
            return True
        depth += 1
    return False


@inlined
def _can_finish(step: Record, breaks: Records, end: Record, max_duration: float) -> bool:
    """Tell whether the route is feasible without a further break.

    It must end before the window of any remaining break closes, and within `max_duration`.
    """
    ends = max(end.earliest, step.offset + end.elapsed)
    ends_by = np.inf
    for index in range(len(breaks)):
        ends_by = min(ends_by, np.inf if step.handled >> index & 1 else breaks[index].closes)
    duration = max(end.elapsed + step.break_time, ends - step.latest_start)
    return ends <= ends_by + TIME_TOLERANCE and duration <= max_duration + TIME_TOLERANCE
