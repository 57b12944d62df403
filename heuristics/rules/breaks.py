"""Whether a driver can take, or be spared, every break: an exact test.

No ride spans a break, so a break only delays the rest of the route as a whole. The search is depth
first, over the breaks and the arcs on which the vehicle is empty, at constant time a step.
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
    """For a route that has been evaluated without them."""
    empty = aboard = 0
    for at in range(size - 1):
        aboard += 2 * (visits[at].node < data.requests) - (visits[at].node < 2 * data.requests)
        routes.empty_at[empty] = at
        empty += aboard == 0
    root, leaves = routes.rests[0], visits[0].earliest
    for spared in range(len(breaks) + 1):  # by leaving only after them
        if spared:
            leaves = max(leaves, breaks[spared - 1].opens + breaks[spared - 1].duration)
        if leaves > visits[0].latest + TIME_TOLERANCE:
            break
        root.settled, root.shift, root.added = (1 << spared) - 1, leaves, 0.0
        root.leaves_by, root.arc, root.next = visits[0].latest, 0, 0
        if _search(data, routes, breaks, visits, size, empty):
            return True
    return False


@inlined
def _search(
    data: Data, routes: Routes, breaks: Records, visits: Records, size: int, empty: int
) -> bool:
    depth, longest = 0, data.nodes[visits[0].node].max_span
    if _can_finish(routes.rests[0], breaks, visits[size - 1], longest):
        return True
    while depth >= 0:
        rest = routes.rests[depth]
        if rest.arc == empty:
            depth -= 1
            continue
        at, index = routes.empty_at[rest.arc], rest.next
        visit, pause = visits[at], breaks[index]
        service = data.nodes[visit.node].service
        begins = max(max(visit.earliest, rest.shift + visit.elapsed) + service, pause.opens)
        deeper = routes.rests[depth + 1]
        deeper.arc, deeper.next = rest.arc, 0
        rest.next = (index + 1) % len(breaks)
        rest.arc += rest.next == 0
        if rest.settled >> index & 1:
            continue
        if begins > pause.closes + TIME_TOLERANCE:  # nor can it be taken after another
            rest.arc = empty
            continue
        done, following = visit.elapsed + service, visits[at + 1]
        deeper.shift = begins + pause.duration - done
        if deeper.shift + following.elapsed > following.latest + TIME_TOLERANCE:
            continue
        deeper.settled, deeper.added = rest.settled | 1 << index, rest.added + pause.duration
        deeper.leaves_by = min(
            min(rest.leaves_by, pause.closes - done - rest.added),
            following.latest - following.elapsed - deeper.added,
        )
        if _can_finish(deeper, breaks, visits[size - 1], longest):
            return True
        depth += 1
    return False


@inlined
def _can_finish(rest: Record, breaks: Records, end: Record, longest: float) -> bool:
    """Without another break: before the others close, and within the longest duration."""
    ends, ends_by = max(end.earliest, rest.shift + end.elapsed), np.inf
    for index in range(len(breaks)):
        ends_by = min(ends_by, np.inf if rest.settled >> index & 1 else breaks[index].closes)
    duration = max(end.elapsed + rest.added, ends - rest.leaves_by)
    return ends <= ends_by + TIME_TOLERANCE and duration <= longest + TIME_TOLERANCE
