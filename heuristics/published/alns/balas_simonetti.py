"""The best order of a route in which no stop overtakes one that was k or more places ahead.

A state of Balas and Simonetti's network is the first position not yet visited, a mask of the
visited ones after it, and the last one visited. Dynamic programming gives each state's shortest
way to the end, heeding precedence and windows only. That bound guides a depth-first search whose
complete orders are evaluated exactly.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, record, signed
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.routes import Routes, adopt_draft, draft_row, row_of, size_of
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE

FRAME = record(
    first=np.int64, mask=np.int64, last=np.int64, step=np.int64, length=float, time=float
)
ORIGINAL = record(node=np.int64, opener=np.int64)


class Layers(NamedTuple):
    to_go: Floats  # by first, mask, and last - first + k
    frames: Records
    original: Records


def new_layers(width: int, k: int) -> Layers:
    return Layers(
        np.zeros((width + k, 2**k, 2 * k + 1)),
        np.zeros(width + 1, FRAME),
        np.zeros(width, ORIGINAL),
    )


@inlined
def _can_visit(original: Records, size: int, first: int, mask: int, step: int) -> bool:
    """Whether position `first + step` is unvisited and free to be next. The end comes last."""
    at = first + step
    if at >= size or mask >> step & 1 or (at == size - 1 and step > 0):
        return False
    opener = original[at].opener
    return opener < first or mask >> (opener - first) & 1 == 1


@inlined
def _visit(first: int, mask: int, step: int) -> tuple[int, int]:
    mask |= 1 << step
    while mask & 1:
        first, mask = first + 1, mask >> 1
    return first, mask


@kernel
def _fill_layers(data: Data, layers: Layers, size: int, k: int) -> None:
    original, to_go = layers.original, layers.to_go
    to_go[size, 0, k - 1] = 0.0
    for first in range(size - 1, 0, -1):
        for mask in range(2**k - 2, -1, -2):
            for last in range(max(0, first - k), min(size, first + k)):
                here, best = original[last].node, np.inf
                for step in range(k):
                    if _can_visit(original, size, first, mask, step):
                        there = original[first + step].node
                        arrival = (
                            data.nodes[here].earliest
                            + data.nodes[here].service
                            + data.time[here, there]
                        )
                        if arrival <= data.nodes[there].latest + TIME_TOLERANCE:
                            ahead, left = _visit(first, mask, step)
                            rest = to_go[ahead, left, first + step - ahead + k]
                            best = min(best, data.length[here, there] + rest)
                to_go[first, mask, last - first + k] = best


@kernel
def reorder(
    data: Data, routes: Routes, layers: Layers, vehicle: int, k: int, most_steps: int
) -> None:
    """Give the vehicle the shortest feasible order that `most_steps` steps of the search find."""
    visits, size = routes.visits[row_of(routes, vehicle)], size_of(routes, vehicle)
    original, frames, best = layers.original, layers.frames, 0.0
    for at in range(size):
        node = signed(visits[at].node)
        routes.position[node], original[at].node = at, node
        partner = signed(data.nodes[node].partner)
        original[at].opener = routes.position[partner] if partner < node else 0
        best += visits[at].length if at < size - 1 else 0.0
    _fill_layers(data, layers, size, k)

    top, depth = frames[0], 0
    top.first, top.mask, top.last, top.step, top.length = 1, 0, 0, 0, 0.0
    top.time = data.nodes[original[0].node].earliest
    while depth >= 0 and most_steps > 0:
        frame, step = frames[depth], frames[depth].step
        frame.step, most_steps = step + 1, most_steps - 1
        if step == k:
            depth -= 1
        elif _can_visit(original, size, frame.first, frame.mask, step):
            new, last = frames[depth + 1], frame.first + step
            here, there = original[frame.last].node, original[last].node
            new.first, new.mask = _visit(frame.first, frame.mask, step)
            new.last, new.step, new.length = last, 0, frame.length + data.length[here, there]
            arrival = frame.time + data.nodes[here].service + data.time[here, there]
            new.time = max(arrival, data.nodes[there].earliest)
            bound = new.length + layers.to_go[new.first, new.mask, last - new.first + k]
            if new.time > data.nodes[there].latest + TIME_TOLERANCE or bound >= best - 1e-9:
                continue
            if new.first < size:
                depth += 1
                continue
            for at in range(size):
                routes.visits[draft_row(routes), at].node = original[frames[at].last].node
            old = routes.rows[row_of(routes, vehicle)].cost
            if evaluate(data, routes, vehicle, size) and routes.rows[draft_row(routes)].cost < old:
                adopt_draft(routes, vehicle)
                best = new.length
