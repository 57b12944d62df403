"""A speed profile says how fast vehicles drive at each time of day.

The speed changes in the middle of a leg, as in Ichoua, Gendreau and Potvin (2003), so a vehicle
that leaves later never arrives sooner. The checker and the reports time their legs here. The solver
implements the same rule separately, in `network.traffic`.
"""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from operator import itemgetter
from typing import Annotated

from pydantic import AfterValidator, Field

from darpmip.problem.fields import Amount, Number

MIN_FACTOR = 0.01
MAX_FACTOR = 100.0
MAX_CHANGES = 1000

Changes = tuple[tuple[float, float], ...]
"""Each time at which the speed changes, with the factor on normal speed from then on."""


def _valid_factor(factor: float) -> float:
    if not MIN_FACTOR <= factor <= MAX_FACTOR:
        raise ValueError(
            f"a factor on speed must lie between {MIN_FACTOR:g} and {MAX_FACTOR:g}, not {factor:g}"
        )
    return factor


def _in_order_of_time(changes: Changes) -> Changes:
    for index, ((before, _), (time, _)) in enumerate(pairwise(changes), 1):
        if time <= before:
            raise ValueError(
                f"the times must rise, but entry [{index}] has {time:.10g} after {before:.10g}"
            )
    return changes


SpeedProfile = Annotated[
    tuple[tuple[Amount, Annotated[Number, AfterValidator(_valid_factor)]], ...],
    Field(max_length=MAX_CHANGES),
    AfterValidator(_in_order_of_time),
]


def end_of_drive(changes: Changes, leaves: float, normal_time: float) -> float:
    """Return when a drive ends that begins at `leaves` and takes `normal_time` at normal speed."""
    passed = bisect_right(changes, leaves, key=itemgetter(0))
    factor = changes[passed - 1][1] if passed else 1.0
    for time, next_factor in changes[passed:]:
        if (covered := (time - leaves) * factor) >= normal_time:
            break
        leaves, normal_time, factor = time, normal_time - covered, next_factor
    return leaves + normal_time / factor


def start_of_drive(changes: Changes, arrives: float, normal_time: float) -> float:
    """Return when a drive must begin to end at `arrives`. This is the inverse of `end_of_drive`."""
    if normal_time == math.inf:
        return -math.inf
    for time, factor in reversed(changes[: bisect_left(changes, arrives, key=itemgetter(0))]):
        if (covered := (arrives - time) * factor) >= normal_time:
            return arrives - normal_time / factor
        arrives, normal_time = time, normal_time - covered
    return arrives - normal_time
