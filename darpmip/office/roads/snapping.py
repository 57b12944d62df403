"""Move ("snap") a place to the nearest point of a road at which a van can stop.

The van must be able to reach that point and to leave it again. So the point lies in the network's
main part, which is its largest strongly connected component. One-way dead ends and the pieces that
the edge of the map cuts off are not in that part.

The *feet* of a place are its nearest points on each of the road segments around it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import great_circles
from darpmip.office.roads.places import (
    MAX_METRES_TO_ROAD,
    MAX_METRES_WITHOUT_WARNING,
    Point,
)
from darpmip.office.roads.segments import Feet, SegmentIndex

SAME_POINT_METRES = 0.05
SAME_POINT_DEGREES = 1e-6
# A move gets a warning if it is more than this much longer than the move to a nearer road.
MAX_EXTRA_METRES = 100


class Kerb(NamedTuple):
    """A Kerb is a stretch of a street along which a van may stop. It may be a single point."""

    street: int
    line: Sequence[Point]
    first_share: float  # how far along the street it begins, from 0 to 1
    last_share: float


class Snap(NamedTuple):
    """A Snap is the point on the roads that stands for a place."""

    point: Point
    # By each street that has the point, this is how far along it the point lies, from 0 to 1.
    shares: dict[int, float]
    metres: float  # from the place
    doubt: str  # the end of a warning that begins "moved 80 m", or "" if none is needed


class _Kerbs:
    """A _Kerbs is an index of at least one kerb."""

    def __init__(self, kerbs: Sequence[Kerb]) -> None:
        self._kerbs = kerbs
        self.segments = SegmentIndex([kerb.line for kerb in kerbs])

    def snap_at(self, place: Point, feet: Feet, index: int) -> Snap:
        """Return the snap at one of the feet, with every street that passes through it."""
        point = feet.points[index]
        is_same = np.abs(feet.points - point).max(axis=1) < SAME_POINT_DEGREES
        shares = {}
        for line, share in zip(feet.lines[is_same], feet.shares[is_same].tolist(), strict=True):
            street, _, first, last = self._kerbs[line]
            shares[street] = first + share * (last - first)
        metres = 1000 * great_circles(np.array([place]), point[None])[0]
        return Snap((float(point[0]), float(point[1])), shares, float(metres), doubt="")

    def nearest(self, place: Point) -> Snap:
        return self.snap_at(place, self.segments.feet(place, SAME_POINT_METRES), 0)


class Snapper:
    """A Snapper snaps places to the `main` kerbs. The `others` are those outside the main part.

    `water_lines` are the shores and the rivers.
    """

    def __init__(
        self, main: Sequence[Kerb], others: Sequence[Kerb], water_lines: Sequence[Sequence[Point]]
    ) -> None:
        self._main = _Kerbs(main)
        self._others = _Kerbs(others) if others else None
        self._water = SegmentIndex(water_lines) if water_lines else None

    def snap(self, place: Point) -> Snap:
        """Return the nearest point of the main part, on the place's own side of any water.

        A place that is more than MAX_METRES_TO_ROAD from the main part goes to the nearest road of
        any part, so that its trips are reported as unreachable.
        """
        snap = self._main.nearest(place)
        outside = self._others.nearest(place) if self._others else snap
        if snap.metres > MAX_METRES_TO_ROAD:
            return outside if outside.metres < snap.metres else snap
        if self._water and self._water.is_crossed(place, snap.point):
            dry = self._nearest_dry(place, self._water)
            if dry is None:
                return snap._replace(doubt="across water, since no road on its side can be reached")
            if dry.metres > snap.metres + MAX_EXTRA_METRES:
                return dry._replace(doubt="to stay on its side of the water, past a nearer road")
            snap = dry
        if snap.metres > outside.metres + MAX_EXTRA_METRES:
            return snap._replace(doubt="from its own road, which cannot be both entered and left")
        return snap

    def _nearest_dry(self, place: Point, water: SegmentIndex) -> Snap | None:
        """Return the nearest point of the main part that is not across water, if one is near."""
        feet = self._main.segments.feet(place, MAX_METRES_WITHOUT_WARNING)
        for index in np.flatnonzero(feet.metres <= MAX_METRES_WITHOUT_WARNING):
            if not water.is_crossed(place, tuple(feet.points[index])):
                return self._main.snap_at(place, feet, int(index))
        return None
