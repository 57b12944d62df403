"""This module gives the distance and the travel time from one place to another."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from darpmip.problem.fields import MAX_VALUE, Amount, FrozenModel, Number, Place
from darpmip.problem.speed_profile import SpeedProfile

EARTH_RADIUS = 6371.0088  # km

MAX_PLACES = 5000

# An entry is None where there is no way.
Row = Annotated[tuple[Amount | None, ...], Field(max_length=MAX_PLACES, fail_fast=True)]
Matrix = Annotated[tuple[Row, ...], Field(max_length=MAX_PLACES)]


class Travel(FrozenModel):
    """Travel is given either by a `metric` with a `speed`, or by matrices.

    Attributes:
        metric: How distance follows from coordinates. With "haversine", places are longitude and
            latitude, and distances are in km.
        speed: The distance per unit of time under a metric; 1 by default.
        time: A square matrix of travel times. Places are then indices into it.
        distance: A matrix of distances to go with `time`. Without it, the times stand in.
        coordinates: The longitude and latitude of a matrix's places. They only serve to draw maps.
        speed_profile: Pairs of a time and a factor, in order of time. From that time until the
            next, vehicles drive at the factor times their normal speed.
    """

    metric: Literal["euclidean", "manhattan", "haversine"] | None = None
    speed: Annotated[Amount, Field(ge=1 / MAX_VALUE)] | None = None
    time: Matrix | None = Field(default=None, repr=False)
    distance: Matrix | None = Field(default=None, repr=False)
    coordinates: tuple[tuple[Number, Number], ...] | None = Field(default=None, repr=False)
    speed_profile: SpeedProfile | None = None

    @model_validator(mode="after")
    def _is_metric_or_matrices(self) -> Self:
        if (self.metric is None) == (self.time is None):
            raise ValueError('give either "metric" or a "time" matrix')
        if self.time is None:
            if self.distance is not None or self.coordinates is not None:
                raise ValueError('"distance" and "coordinates" go with a "time" matrix')
            return self
        if self.speed is not None:
            raise ValueError('"speed" goes with "metric", not with a "time" matrix')
        size = len(self.time)
        for name, rows in (("distance", self.distance), ("coordinates", self.coordinates)):
            if rows is not None and len(rows) != size:
                raise ValueError(f"{name} has {len(rows)} rows, but time has {size}")
        for name, matrix in (("time", self.time), ("distance", self.distance or ())):
            for index, row in enumerate(matrix):
                if len(row) != size:
                    raise ValueError(f"{name}[{index}] has {len(row)} entries instead of {size}")
        return self

    @property
    def is_geographic(self) -> bool:
        """Tell whether the places lie on a real map. Times are then taken to be minutes."""
        return self.metric == "haversine" or self.coordinates is not None

    @property
    def top_factor(self) -> float:
        """Return the highest factor on normal speed, which is at least 1."""
        return max([1.0, *(factor for _, factor in self.speed_profile or ())])

    @property
    def unit_of_distance(self) -> str:
        """Return "km", or "min" where times stand in for distances, or "" if it is unknown."""
        if not self.is_geographic:
            return ""
        return "min" if self.time and not self.distance else "km"

    def point(self, place: Place) -> tuple[float, float] | None:
        """Return the coordinates at which to draw a place, or None if they are unknown."""
        if isinstance(place, int):
            return self.coordinates[place] if self.coordinates else None
        return place

    def place_fault(self, place: Place) -> str | None:
        """Return why `place` is not valid for this kind of travel, or None if it is valid."""
        if self.time is not None:
            if not isinstance(place, int) or place >= len(self.time):
                return f"expected a matrix index from 0 to {len(self.time) - 1}, not {place}"
        elif isinstance(place, int):
            return f"the {self.metric} metric needs two coordinates, not the index {place}"
        elif self.metric == "haversine" and (abs(place[0]) > 180 or abs(place[1]) > 90):
            return f"{list(place)} is not a [longitude, latitude] pair"
        return None

    def between(self, origin: Any, destination: Any) -> tuple[float, float]:
        """Return the distance and the normal time between two places; infinite without a way."""
        if self.time is not None:
            time = self.time[origin][destination]
            length = (self.distance or self.time)[origin][destination]
            return (math.inf, math.inf) if length is None or time is None else (length, time)
        if self.metric == "haversine":
            distance = _great_circle(origin, destination)
        elif self.metric == "manhattan":
            distance = abs(origin[0] - destination[0]) + abs(origin[1] - destination[1])
        else:
            distance = math.dist(origin, destination)
        return distance, distance / (self.speed or 1.0)


def _great_circle(origin: tuple[float, float], destination: tuple[float, float]) -> float:
    """Return the kilometres between two points, by the haversine formula."""
    east, north = (math.radians(b - a) for a, b in zip(origin, destination, strict=True))
    cosines = math.cos(math.radians(origin[1])) * math.cos(math.radians(destination[1]))
    half_chord = math.sqrt(math.sin(north / 2) ** 2 + cosines * math.sin(east / 2) ** 2)
    return 2 * EARTH_RADIUS * math.asin(min(half_chord, 1.0))
