"""The beam of heuristic labelling, which limits the number of labels that are extended.

The time window of each node is cut into SLICES equal parts. A node and one such part form a *cell*,
and only the labels with the lowest scores in their cell are kept.
"""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.pricing.graph import Graph

Beam = NDArray[np.float32]
"""A Beam has a row for each cell: a max-heap of its best scores, so entry 0 is the worst of them.

The length of a row is the width of the beam. A width of 0 means that the labelling is exact.
"""

SLICES = 4


def new_beam(nodes: int, width: int) -> Beam:
    return np.full((nodes * SLICES, width), np.inf, np.float32)


@inlined
def cell_of(graph: Graph, stop: int, time: float) -> int:
    """Return the row of the beam for a label at this stop and time."""
    node = graph.nodes[stop]
    share = (time - node.earliest) / (node.latest - node.earliest + 1e-6)
    return SLICES * stop + min(int(SLICES * share), SLICES - 1)


@inlined
def replace_worst(scores: Beam, score: float) -> None:
    """Put `score` in the heap of one cell, in place of its worst score."""
    at = 0
    while 2 * at + 1 < len(scores):
        child = 2 * at + 1
        child += child + 1 < len(scores) and scores[child + 1] > scores[child]  # the larger child
        if scores[child] <= score:
            break
        scores[at] = scores[child]
        at = child
    scores[at] = score
