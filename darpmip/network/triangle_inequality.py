"""How far given matrices break the triangle inequality."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from darpmip.network.matrices import as_table
from darpmip.problem.fields import Place
from darpmip.problem.travel import Travel

if TYPE_CHECKING:
    from darpmip.network.network import Network

MAX_PLACES_PROVEN = 400  # the proof takes cubic time
ROUNDING = 4e-16
SAMPLED_ARCS = 300
LARGE = 0.5  # a shortcut that saves this share of its arc, and of a typical one


def is_metric(travel: Travel, places: Sequence[Place]) -> bool:
    """Whether no way is missing and none is shortened by a stop; False if too large to tell."""
    if travel.time is None:
        return True
    if len(distinct := cast(list[int], list(set(places)))) > MAX_PLACES_PROVEN:
        return False
    for matrix in filter(None, (travel.time, travel.distance)):
        table = np.array([[matrix[a][b] for b in distinct] for a in distinct], float)
        direct = table * (1 - ROUNDING)
        if not all((direct <= table[:, via, None] + table[via]).all() for via in range(len(table))):
            return False
    return True


def share_of_large_shortcuts(network: "Network") -> float:
    """Of a sample of arcs, the share that a stop on the way makes much quicker or shorter.

    Rounding and the choice between a quick road and a short one cause only small shortcuts.
    """
    stops = 2 * network.requests
    if network.metric or network.instance.travel.metric or not stops:
        return 0.0
    tails, heads = np.random.default_rng(0).integers(stops, size=(2, SAMPLED_ARCS))
    large = np.zeros(SAMPLED_ARCS, bool)
    for matrix, stay in ((network.time, network.service[:stops]), (network.length, 0.0)):
        table = as_table(matrix)
        direct, detours = table[tails, heads], table[tails, :stops] + stay + table[:stops, heads].T
        large |= direct - detours.min(axis=1) > LARGE * np.maximum(direct, np.median(direct))
    return float(large.mean())
