"""The heuristic labelling keeps only the best few labels of each stop and slice of its window."""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.pricing.graph import Graph

Beam = NDArray[np.float32]
"""By node and slice, the best scores as a heap with the worst on top. No width means no beam."""

SLICES = 4


def new_beam(nodes: int, width: int) -> Beam:
    return np.full((nodes * SLICES, width), np.inf, np.float32)


@inlined
def cell_of(graph: Graph, stop: int, time: float) -> int:
    site = graph.sites[stop]
    share = (time - site.earliest) / (site.latest - site.earliest + 1e-6)
    return SLICES * stop + min(int(SLICES * share), SLICES - 1)


@inlined
def replace_worst(scores: Beam, score: float) -> None:
    at = 0
    while 2 * at + 1 < len(scores):
        child = 2 * at + 1
        child += child + 1 < len(scores) and scores[child + 1] > scores[child]
        if scores[child] <= score:
            break
        scores[at], at = scores[child], child
    scores[at] = score
