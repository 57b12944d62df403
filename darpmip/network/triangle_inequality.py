"""This module tests whether travel matrices keep the triangle inequality, and how nearly."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from darpmip.network.matrices import as_table
from darpmip.problem.fields import Place
from darpmip.problem.travel import Travel

if TYPE_CHECKING:
    from darpmip.network.network import Network

MAX_PLACES_TESTED = 400  # The full test takes cubic time.
ROUNDING_ERROR = 4e-16  # relative
SAMPLED_ARCS = 300
# A shortcut is large if it saves this share both of its own arc and of the median arc.
LARGE_SAVING = 0.5


def is_metric(travel: Travel, places: Sequence[Place]) -> bool:
    """Tell whether all arcs between the places exist and keep the triangle inequality.

    The answer is also False if a matrix has too many places to test.
    """
    if travel.time is None:
        return True
    if len(distinct := cast(list[int], list(set(places)))) > MAX_PLACES_TESTED:
        return False
    for matrix in filter(None, (travel.time, travel.distance)):
        table = np.array([[matrix[a][b] for b in distinct] for a in distinct], float)
        direct = table * (1 - ROUNDING_ERROR)
        if not all((direct <= table[:, via, None] + table[via]).all() for via in range(len(table))):
            return False
    return True


def share_of_large_shortcuts(network: "Network") -> float:
    """Return the share of sampled arcs that a stop on the way makes much quicker or shorter.

    Rounding, and the choice between a quick road and a short one, cause only small shortcuts.
    """
    stops = 2 * network.requests
    if network.metric or network.instance.travel.metric or not stops:
        return 0.0
    tails, heads = np.random.default_rng(0).integers(stops, size=(2, SAMPLED_ARCS))
    large = np.zeros(SAMPLED_ARCS, bool)
    for matrix, service in ((network.time, network.service[:stops]), (network.length, 0.0)):
        table = as_table(matrix)
        direct = table[tails, heads]
        detours = table[tails, :stops] + service + table[:stops, heads].T
        saving = direct - detours.min(axis=1)
        large |= saving > LARGE_SAVING * np.maximum(direct, np.median(direct))
    return float(large.mean())
