"""Adds a caller's places to a matrix of travel times, which at first has only the planned ones."""

from typing import Self

from pydantic import model_validator

from darpmip.problem.fields import FrozenModel, Number
from darpmip.problem.travel import Matrix, Travel


class NewArcs(FrozenModel):
    """NewArcs are a matrix's entries from and to new places, in one row for each such place."""

    leaving: Matrix  # to all places, the new ones last
    arriving: Matrix  # from the old places

    def added_to(self, matrix: Matrix) -> Matrix:
        """Return the matrix with the new rows and columns."""
        columns = zip(*self.arriving, strict=True)
        return (*(row + more for row, more in zip(matrix, columns, strict=True)), *self.leaving)


class AddedPlaces(FrozenModel):
    """AddedPlaces are points with their travel to and from the places of one matrix."""

    coordinates: tuple[tuple[Number, Number], ...]
    time: NewArcs
    distance: NewArcs | None = None

    @model_validator(mode="after")
    def _has_all_arcs(self) -> Self:
        count = len(self.coordinates)
        for arcs in filter(None, (self.time, self.distance)):
            lengths = [len(row) for row in (*arcs.arriving, *arcs.leaving)]
            if not lengths or lengths != [self.first] * count + [self.first + count] * count:
                raise ValueError("expected the travel between each new place and all others")
        return self

    @property
    def first(self) -> int:
        """Return the index that the first new place gets."""
        return len(self.time.arriving[0]) if self.time.arriving else 0

    def fit(self, travel: Travel) -> bool:
        """Tell whether the matrix is still the one for which these places were worked out."""
        has_same_parts = (travel.distance is None) == (self.distance is None)
        return has_same_parts and len(travel.coordinates or ()) == self.first

    def added_to(self, travel: Travel) -> Travel:
        fields = {
            "coordinates": (*(travel.coordinates or ()), *self.coordinates),
            "time": self.time.added_to(travel.time or ()),
            "distance": self.distance.added_to(travel.distance or ()) if self.distance else None,
        }
        return travel.model_copy(update=fields)
