"""Travel between many places at once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from darpmip.problem.fields import Place
from darpmip.problem.travel import EARTH_RADIUS, Travel

Floats = NDArray[np.float64]

MAX_PLACES_IN_A_TABLE = 500  # 2 MB, which a processor's cache can hold
ROWS_AT_ONCE = 8  # likewise


class LazyMatrix:
    """Travel times that are worked out when they are read, so that they take no memory.

    It is indexed by two integers, or two arrays of them that broadcast.
    """

    def __init__(self, travel: Travel, places: Sequence[Place]) -> None:
        self.metric, self.speed = travel.metric, travel.speed or 1.0
        self.x, self.y = np.array(places, dtype=float).reshape(-1, 2).T.copy()
        self.free_to = np.full(len(places), -1)  # a place that each reaches in no time
        self.setup = np.zeros(len(places))  # on coming from another place
        self.open_ends = np.zeros(len(places), np.bool_)  # which all reach in no time
        self.is_plain = True  # without either

    def __getitem__(self, arcs: tuple[Any, Any]) -> Any:
        origins, destinations = map(np.asarray, arcs)
        here, there = ((self.x[places], self.y[places]) for places in (origins, destinations))
        if self.metric == "haversine":
            distance = great_circles(np.stack(here, -1), np.stack(there, -1))
        elif self.metric == "manhattan":
            distance = np.abs(there[0] - here[0]) + np.abs(there[1] - here[1])
        else:
            distance = np.sqrt((there[0] - here[0]) ** 2 + (there[1] - here[1]) ** 2)
        if (self.free_to[origins] >= 0).any():
            distance *= self.free_to[origins] != destinations
        if self.is_plain:
            return distance / self.speed
        parks = (here[0] != there[0]) | (here[1] != there[1])
        return (distance / self.speed + parks * self.setup[destinations]) * ~self.open_ends[
            destinations
        ]

    @cached_property
    def table(self) -> Floats:
        places = np.arange(len(self.x))
        table = np.empty((len(places), len(places)))
        for first in range(0, len(places), ROWS_AT_ONCE):
            rows = places[first : first + ROWS_AT_ONCE]
            table[rows] = self[rows[:, None], places]
        return table


Matrix = Floats | LazyMatrix


def as_table(matrix: Matrix) -> Floats:
    return matrix.table if isinstance(matrix, LazyMatrix) else matrix


def make_free(matrix: Matrix, origins: NDArray[np.int64], destinations: NDArray[np.int64]) -> None:
    """Set some arcs to zero, at most one from each place, before the matrix is first used."""
    if isinstance(matrix, LazyMatrix):
        matrix.free_to[origins] = destinations
    else:
        matrix[origins, destinations] = 0.0


def travel_matrices(
    travel: Travel, places: Sequence[Place], setup: Floats, open_ends: NDArray[np.bool_]
) -> tuple[Matrix, Matrix, float]:
    """Time and length between all places, and the distance that one unit of length is.

    Where distance is proportional to time, the length *is* the time: one matrix serves as both,
    which halves the memory and the cache misses. Where there is no way, an entry is NaN. Times
    include the `setup` of their destination, and the `open_ends` are wherever the vehicle is.
    """
    if travel.time is None:

        def matrix(setup: Floats) -> Matrix:
            lazy = LazyMatrix(travel, places)
            lazy.setup, lazy.open_ends = setup, open_ends
            lazy.is_plain = not (setup.any() or open_ends.any())
            return lazy if len(places) > MAX_PLACES_IN_A_TABLE else lazy.table

        timed = matrix(setup)
        return timed, matrix(0 * setup) if setup.any() else timed, travel.speed or 1.0
    indices = np.array(places, dtype=np.intp)
    size, cells = len(travel.time), np.ix_(indices, indices)
    time = length = np.array(travel.time, float).reshape(size, size)[cells]
    if travel.distance is not None:
        length = np.array(travel.distance, float).reshape(size, size)[cells]
    if setup.any():
        time = time + setup * (indices[:, None] != indices)
    time[:, open_ends] = length[:, open_ends] = 0.0
    return time, length, 1.0


def great_circles(origins: Floats, destinations: Floats) -> Floats:
    """Kilometres between points whose last axis is longitude and latitude. They broadcast."""
    here, there = np.radians(origins), np.radians(destinations)
    across, along = (np.sin((there[..., axis] - here[..., axis]) / 2) ** 2 for axis in (0, 1))
    half_chord = np.sqrt(along + np.cos(here[..., 1]) * np.cos(there[..., 1]) * across)
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(half_chord, 1.0))
