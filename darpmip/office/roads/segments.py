"""Find the lines of a map that pass near a point, or that a straight path crosses.

Distances are measured on a plane that touches the globe at the map's latitude. That is exact enough
to tell which line is nearest.

A *line* is a chain of straight *segments*. The *foot* of a place on a segment is the segment's
nearest point to the place.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from darpmip.network.matrices import Floats
from darpmip.office.roads.places import Indices, Point

METRES_PER_DEGREE = 111_195
MAX_PIECE_METRES = 100  # The k-d tree holds the middles of pieces of at most this length.
MAX_PIECES = 1000  # of one segment, in case a faulty map has one that spans a continent


class Feet(NamedTuple):
    """Feet holds the feet of one place on several segments, with the nearest first."""

    lines: Indices  # the index of the line that each lies on
    shares: Floats  # how far along that line it lies, from 0 to 1
    points: Floats  # its longitude and latitude
    metres: Floats  # its distance from the place


class SegmentIndex:
    """A SegmentIndex holds the straight segments of some lines, each of two points or more."""

    def __init__(self, lines: Sequence[Sequence[Point]]) -> None:
        points = np.array(list(itertools.chain.from_iterable(lines)), float)
        self._scale = METRES_PER_DEGREE * np.array([math.cos(np.radians(points[:, 1].mean())), 1])
        points *= self._scale
        line_of_point = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        is_segment = line_of_point[:-1] == line_of_point[1:]
        self._lines = line_of_point[:-1][is_segment]
        self._starts = points[:-1][is_segment]
        self._steps = points[1:][is_segment] - self._starts

        lengths = np.hypot(*self._steps.T)
        line_lengths = np.bincount(self._lines, lengths)
        # These are the metres along its line at which each segment begins.
        before = (lengths.cumsum() - lengths) - (line_lengths.cumsum() - line_lengths)[self._lines]
        whole = np.maximum(line_lengths, 1e-3)[self._lines]
        self._first_shares = before / whole
        self._share_steps = lengths / whole

        # Long segments are cut into equal pieces, so that each point is near a piece's middle.
        counts = np.ceil(lengths / MAX_PIECE_METRES).astype(int).clip(1, MAX_PIECES)
        self._segment_of_piece = segments = np.repeat(np.arange(len(lengths)), counts)
        ranks = np.arange(len(segments)) - (counts.cumsum() - counts)[segments]
        middles = ((ranks + 0.5) / counts[segments])[:, None]
        self._tree = KDTree(self._starts[segments] + middles * self._steps[segments])

    def feet(self, place: Point, beyond_nearest: float = 0.0) -> Feet:
        """Return the feet on the nearest segment, and on all up to this many metres further."""
        at = self._scale * place
        metres_to_piece, _ = self._tree.query(at)
        near = self._within(at, metres_to_piece + beyond_nearest)
        starts, steps = self._starts[near], self._steps[near]
        squares = np.maximum((steps**2).sum(axis=1), 1e-12)
        along = (((at - starts) * steps).sum(axis=1) / squares).clip(0, 1)
        points = starts + along[:, None] * steps
        metres = np.hypot(*(points - at).T)
        order = np.argsort(metres, kind="stable")
        order = order[metres[order] <= metres.min() + beyond_nearest]
        shares = (self._first_shares[near] + along * self._share_steps[near]).clip(0, 1)
        feet = (self._lines[near], shares, points / self._scale, metres)
        return Feet(*(field[order] for field in feet))

    def is_crossed(self, origin: Point, destination: Point) -> bool:
        """Tell whether the straight path between two points crosses one of the lines."""
        start = self._scale * origin
        step = self._scale * destination - start
        near = self._within(start + step / 2, math.hypot(*step) / 2)
        starts, steps = self._starts[near], self._steps[near]
        # Two segments cross if the ends of each lie on different sides of the other.
        straddles_path = _side(step, starts - start) * _side(step, starts + steps - start) <= 0
        is_straddled = _side(steps, start - starts) * _side(steps, start + step - starts) < 0
        return bool((straddles_path & is_straddled).any())

    def _within(self, centre: Floats, metres: float) -> Indices:
        """Return the segments that come this near to the centre, and perhaps a few others."""
        pieces = self._tree.query_ball_point(centre, metres + MAX_PIECE_METRES / 2)
        return np.unique(self._segment_of_piece[np.array(pieces, int)])


def _side(direction: Floats, offset: Floats) -> Floats:
    """Return 1 for an offset to the left of a direction, -1 for one to the right, or else 0."""
    return np.sign(direction[..., 0] * offset[..., 1] - direction[..., 1] * offset[..., 0])
