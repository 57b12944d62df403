"""Local search in the neighbourhood of Balas and Simonetti (2001), as `alns` uses it (section 4).

The neighbourhood of a route holds every order of its stops in which no stop overtakes one that
was k or more positions ahead of it. A partial order is summed up by a state of three numbers, all
of which refer to positions in the original route:

- `first` is the first position that is not yet visited;
- bit s of `mask` tells whether position `first + s` is visited;
- `last` is the position that was visited last.

Dynamic programming gives each state's shortest way to the end of the route, subject only to
precedence and to the windows of each arc's two ends. That lower bound prunes a depth-first search,
whose complete orders are evaluated exactly. Gschwind and Drexl (2019) use labelling instead.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, record, signed
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.routes import Routes, adopt_draft, draft_row, row_of, size_of
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE

MIN_SAVING = 1e-9

# One level of the depth-first search
FRAME = record(
    first=np.int64,
    mask=np.int64,
    last=np.int64,
    offset=np.int64,  # The position to try next is `first + offset`.
    length=float,  # of the partial order
    time=float,  # the earliest start of service at `last`
)

# One position of the original route
ORIGINAL_STOP = record(
    node=np.int64,
    required_position=np.int64,  # what must be visited earlier: a drop-off's pickup, or else 0
)


@passed_by_reference
class Layers(NamedTuple):
    """Layers is the scratch space for the layered network of one route."""

    length_to_end: Floats  # indexed by `first`, `mask` and `last - first + k`
    frames: Records  # the stack of the depth-first search
    original: Records  # an `ORIGINAL_STOP` for each position


def new_layers(width: int, k: int) -> Layers:
    """Return the scratch space for routes of up to `width` nodes."""
    return Layers(
        length_to_end=np.zeros((width + k, 2**k, 2 * k + 1)),
        frames=np.zeros(width + 1, FRAME),
        original=np.zeros(width, ORIGINAL_STOP),
    )


@inlined
def _can_visit(original: Records, size: int, first: int, mask: int, offset: int) -> bool:
    """Tell whether position `first + offset` may be visited next. The route's end comes last."""
    position = first + offset
    if position >= size or (mask >> offset) & 1 or (position == size - 1 and offset > 0):
        return False
    required = original[position].required_position
    return required < first or (mask >> (required - first)) & 1 == 1


@inlined
def _visit(first: int, mask: int, offset: int) -> tuple[int, int]:
    """Return `first` and `mask` after a visit to position `first + offset`."""
    mask |= 1 << offset
    while mask & 1:
        first += 1
        mask >>= 1
    return first, mask


@kernel
def _compute_bounds(data: Data, layers: Layers, size: int, k: int) -> None:
    """Fill in `layers.length_to_end`, backwards from the end of the route."""
    original = layers.original
    length_to_end = layers.length_to_end
    length_to_end[size, 0, k - 1] = 0.0
    for first in range(size - 1, 0, -1):
        for mask in range(2**k - 2, -1, -2):  # Bit 0 is never set, as `first` is not visited.
            for last in range(max(0, first - k), min(size, first + k)):
                origin = original[last].node
                departure = data.nodes[origin].earliest + data.nodes[origin].service
                shortest = np.inf
                for offset in range(k):
                    if not _can_visit(original, size, first, mask, offset):
                        continue
                    destination = original[first + offset].node
                    arrival = departure + data.time[origin, destination]
                    if arrival <= data.nodes[destination].latest + TIME_TOLERANCE:
                        new_first, new_mask = _visit(first, mask, offset)
                        onward = length_to_end[new_first, new_mask, first + offset - new_first + k]
                        shortest = min(shortest, data.length[origin, destination] + onward)
                length_to_end[first, mask, last - first + k] = shortest


@inlined
def _copy_route(data: Data, routes: Routes, original: Records, vehicle: int) -> float:
    """Copy a route into `original`, and return its length."""
    visits = routes.visits[row_of(routes, vehicle)]
    size = size_of(routes, vehicle)
    length = 0.0
    for position in range(size):
        node = signed(visits[position].node)
        partner = signed(data.nodes[node].partner)
        routes.position[node] = position
        original[position].node = node
        original[position].required_position = routes.position[partner] if partner < node else 0
        if position < size - 1:
            length += visits[position].length
    return length


@kernel
def reorder(data: Data, routes: Routes, layers: Layers, vehicle: int, k: int, steps: int) -> None:
    """Give a route the shortest feasible order that the search finds in at most `steps` steps."""
    original = layers.original
    frames = layers.frames
    size = size_of(routes, vehicle)
    best_length = _copy_route(data, routes, original, vehicle)
    _compute_bounds(data, layers, size, k)

    root = frames[0]
    root.first = 1
    root.mask = root.last = root.offset = 0
    root.length = 0.0
    root.time = data.nodes[original[0].node].earliest
    depth = 0
    while depth >= 0 and steps > 0:
        steps -= 1
        frame = frames[depth]
        offset = frame.offset
        frame.offset += 1
        if offset == k:
            depth -= 1
            continue
        if not _can_visit(original, size, frame.first, frame.mask, offset):
            continue

        # Extend the partial order by one stop.
        last = frame.first + offset
        origin, destination = original[frame.last].node, original[last].node
        arrival = frame.time + data.nodes[origin].service + data.time[origin, destination]
        child = frames[depth + 1]
        child.first, child.mask = _visit(frame.first, frame.mask, offset)
        child.last = last
        child.offset = 0
        child.length = frame.length + data.length[origin, destination]
        child.time = max(arrival, data.nodes[destination].earliest)
        bound = child.length + layers.length_to_end[child.first, child.mask, last - child.first + k]
        is_late = child.time > data.nodes[destination].latest + TIME_TOLERANCE
        if is_late or bound >= best_length - MIN_SAVING:
            continue
        if child.first < size:
            depth += 1
            continue

        # The order is complete.
        for position in range(size):
            routes.visits[draft_row(routes), position].node = original[frames[position].last].node
        old_cost = routes.rows[row_of(routes, vehicle)].cost
        if evaluate(data, routes, vehicle, size) and routes.rows[draft_row(routes)].cost < old_cost:
            adopt_draft(routes, vehicle)
            best_length = child.length
