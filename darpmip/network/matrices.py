"""This module builds the matrices of travel time and length between the nodes of a network.

A matrix is either a *table*, which is a NumPy array, or a LazyMatrix, which computes its entries
from coordinates.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from darpmip.problem.errors import InputError
from darpmip.problem.fields import Place
from darpmip.problem.travel import EARTH_RADIUS, Travel

Floats = NDArray[np.float64]

# Both sizes are chosen so that the data fits a processor's cache. A table of 500 places has 2 MB.
MAX_PLACES_IN_A_TABLE = 500
ROWS_AT_ONCE = 8
MAX_NODES_IN_A_TABLE = 24_000  # Each table of this size takes 4.6 GB.


class LazyMatrix:
    """A LazyMatrix computes travel times when they are read, so that they take no memory.

    It is indexed by two integers, or by two arrays of integers that broadcast.

    Attributes:
        x: The first coordinate of each place.
        y: The second coordinate of each place.
        setup: By place, the time that is added when a vehicle comes from other coordinates.
        open_ends: By place, whether it is reached from everywhere in no time.
        free_to: By place, one other place that it reaches in no time, or -1 for none.
        is_plain: Whether no place has a setup time or is an open end.
    """

    def __init__(
        self,
        travel: Travel,
        places: Sequence[Place],
        setup: Floats | None = None,
        open_ends: NDArray[np.bool_] | None = None,
    ) -> None:
        self.metric = travel.metric
        self.speed = (travel.speed or 1.0) * travel.top_factor
        self.x, self.y = np.array(places, dtype=float).reshape(-1, 2).T.copy()
        self.setup = np.zeros(len(places)) if setup is None else setup
        self.open_ends = np.zeros(len(places), np.bool_) if open_ends is None else open_ends
        self.free_to = np.full(len(places), -1)
        self.is_plain = not (self.setup.any() or self.open_ends.any())

    def __getitem__(self, arcs: tuple[Any, Any]) -> Any:
        origins, destinations = map(np.asarray, arcs)
        here = self.x[origins], self.y[origins]
        there = self.x[destinations], self.y[destinations]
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
        time = distance / self.speed + parks * self.setup[destinations]
        return time * ~self.open_ends[destinations]

    @cached_property
    def table(self) -> Floats:
        """Return all entries as an array, which is computed once."""
        _require_room_for_table(len(self.x), "a hub, a published search or a MILP")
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
    """Set some arcs to zero, in place.

    At most one arc may leave each place, and the `table` of a LazyMatrix must not have been read
    yet.
    """
    if isinstance(matrix, LazyMatrix):
        matrix.free_to[origins] = destinations
    else:
        matrix[origins, destinations] = 0.0


def travel_matrices(
    travel: Travel, places: Sequence[Place], setup: Floats, open_ends: NDArray[np.bool_]
) -> tuple[Matrix, Matrix, float]:
    """Return the matrices of time and length, and the distance per unit of length.

    Where distance is proportional to time, length is measured in units of time. One matrix then
    serves as both, which halves the memory and the cache misses. An entry is NaN where there is no
    way.

    A time includes the `setup` of its destination, unless the origin is the same place. `open_ends`
    marks the end nodes of vehicles that do not return; arcs into them are zero. Under a speed
    profile, times are those at its top speed.
    """
    if travel.time is None:

        def matrix(setup: Floats) -> Matrix:
            lazy = LazyMatrix(travel, places, setup, open_ends)
            return lazy if len(places) > MAX_PLACES_IN_A_TABLE else lazy.table

        with_setup = matrix(setup)
        without_setup = matrix(np.zeros_like(setup)) if setup.any() else with_setup
        return with_setup, without_setup, (travel.speed or 1.0) * travel.top_factor
    _require_room_for_table(len(places), "a travel-time matrix")
    indices = np.array(places, dtype=np.intp)
    size = len(travel.time)
    cells = np.ix_(indices, indices)
    time = length = np.array(travel.time, float).reshape(size, size)[cells]
    if travel.distance is not None:
        length = np.array(travel.distance, float).reshape(size, size)[cells]
    if travel.top_factor != 1:
        time = time / travel.top_factor
    if setup.any():
        time = time + setup * (indices[:, None] != indices)
    time[:, open_ends] = length[:, open_ends] = 0.0
    return time, length, 1.0


def _require_room_for_table(nodes: int, cause: str) -> None:
    """Raise an InputError if there are too many nodes for the table that `cause` needs."""
    if nodes > MAX_NODES_IN_A_TABLE:
        raise InputError(
            f"the instance has {nodes // 2:,} requests and vehicles together; with {cause}, the"
            f" most is {MAX_NODES_IN_A_TABLE // 2:,}"
        )


def great_circles(origins: Floats, destinations: Floats) -> Floats:
    """Return the kilometres between points, by the haversine formula.

    The last axis of each array holds longitude and latitude, and the other axes broadcast.
    """
    here, there = np.radians(origins), np.radians(destinations)
    across = np.sin((there[..., 0] - here[..., 0]) / 2) ** 2
    along = np.sin((there[..., 1] - here[..., 1]) / 2) ** 2
    half_chord = np.sqrt(along + np.cos(here[..., 1]) * np.cos(there[..., 1]) * across)
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(half_chord, 1.0))
