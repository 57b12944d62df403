"""Kernels read the same from a tuple that is passed by reference as Python does."""

from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from darpmip.heuristics.jit.decorators import OPTIONS, inlined, kernel
from darpmip.heuristics.jit.references import passed_by_reference


@passed_by_reference
class Tolls(NamedTuple):
    is_due: bool
    by_arc: Any


@passed_by_reference
class Roads(NamedTuple):
    lengths: Any
    tolls: Tolls | None
    price: float


@inlined
def toll(tolls, tail, head):
    if tolls is None or not tolls.is_due:
        return 0.0
    return tolls.by_arc[tail, head]


@kernel
def arc_cost(roads, tail, head):
    return roads.price * roads.lengths[tail, head] + toll(roads.tolls, tail, head)


@numba.njit(**OPTIONS)
def drive_twice(roads):
    first = arc_cost(roads, 1, 2)
    roads.lengths[1, 2] += 100
    return first, arc_cost(roads, 1, 2)


@pytest.mark.parametrize(
    ("tolls", "paid"),
    [(None, 0), (Tolls(False, np.full((2, 3), 7.0)), 0), (Tolls(True, np.full((2, 3), 7.0)), 7)],
)
def test_fields_are_read_and_their_arrays_may_change(tolls, paid):
    roads = Roads(np.arange(6.0).reshape(2, 3), tolls, price=2.0)
    assert drive_twice(roads) == (10 + paid, 210 + paid)
    assert drive_twice(roads._replace(price=1.0)) == (105 + paid, 205 + paid)


def test_an_unknown_field_is_refused():
    with pytest.raises(numba.TypingError, match="Unknown attribute 'speed' of type Roads"):
        numba.njit(lambda roads: roads.speed)(Roads(np.zeros((1, 1)), None, 1.0))
