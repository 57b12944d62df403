"""Define the street, which is an arc of a road network."""

from collections.abc import Sequence
from typing import NamedTuple

from darpmip.office.roads.places import Point


class Street(NamedTuple):
    """A Street leads from one junction to the next. A road that is driven both ways gives two."""

    tail: int  # the junction at which it starts
    head: int  # the junction at which it ends
    minutes: float
    km: float
    bends: Sequence[Point] = ()  # the points between the two junctions
    way: int = 0  # the id of its way, if it is from OpenStreetMap
    is_local: bool = False  # whether it is only for reaching the places along it
    allows_stops: bool = True

    @property
    def road(self) -> tuple[int, int, int, float]:
        """Return a key that this street shares with its reverse, and with no other."""
        return min(self.tail, self.head), max(self.tail, self.head), self.way, self.km

    def is_reverse_of(self, other: "Street") -> bool:
        """Tell whether the two are the same piece of road, in opposite directions."""
        is_opposite = self.tail == other.head and self.head == other.tail and self is not other
        return is_opposite and self.road == other.road
