"""How far and how long it is from one place to another."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from darpmip.problem.fields import LARGEST, Amount, FrozenModel, Number, Place

EARTH_RADIUS = 6371.0088

MAX_PLACES = 5000

# None where there is no way
Row = Annotated[tuple[Amount | None, ...], Field(max_length=MAX_PLACES, fail_fast=True)]
Matrix = Annotated[tuple[Row, ...], Field(max_length=MAX_PLACES)]


class Travel(FrozenModel):
    """Either a `metric` with a `speed`, or a `time` matrix with an optional `distance` matrix."""

    metric: Literal["euclidean", "manhattan", "haversine"] | None = None
    speed: Annotated[Amount, Field(ge=1 / LARGEST)] | None = None
    time: Matrix | None = Field(default=None, repr=False)
    distance: Matrix | None = Field(default=None, repr=False)
    # Longitude and latitude of a matrix's places. They only serve to draw maps.
    coordinates: tuple[tuple[Number, Number], ...] | None = Field(default=None, repr=False)

    @model_validator(mode="after")
    def _is_one_model(self) -> Self:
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
        return self.metric == "haversine" or self.coordinates is not None

    @property
    def unit_of_distance(self) -> str:
        """It is known only on a real map. Without distances, a matrix's times stand in for them."""
        return "" if not self.is_geographic else "min" if self.time and not self.distance else "km"

    def point(self, place: Place) -> tuple[float, float] | None:
        """Where to draw a place, if that is known."""
        if isinstance(place, int):
            return self.coordinates[place] if self.coordinates else None
        return place

    def fault_of(self, place: Place) -> str | None:
        """Why this model cannot travel to `place`, if it cannot."""
        if self.time is not None:
            if not isinstance(place, int) or place >= len(self.time):
                return f"expected a matrix index from 0 to {len(self.time) - 1}, not {place}"
        elif isinstance(place, int):
            return f"the {self.metric} metric needs two coordinates, not the index {place}"
        elif self.metric == "haversine" and (abs(place[0]) > 180 or abs(place[1]) > 90):
            return f"{list(place)} is not a [longitude, latitude] pair"
        return None

    def between(self, origin: Any, destination: Any) -> tuple[float, float]:
        """The distance and the time from one place to another; infinite if there is no way."""
        if self.time is not None:
            length, time = (m[origin][destination] for m in (self.distance or self.time, self.time))
            return (math.inf, math.inf) if length is None or time is None else (length, time)
        if self.metric == "haversine":
            distance = _great_circle(origin, destination)
        elif self.metric == "manhattan":
            distance = abs(origin[0] - destination[0]) + abs(origin[1] - destination[1])
        else:
            distance = math.dist(origin, destination)
        return distance, distance / (self.speed or 1.0)


def _great_circle(origin: tuple[float, float], destination: tuple[float, float]) -> float:
    east, north = (math.radians(b - a) for a, b in zip(origin, destination, strict=True))
    narrowing = math.cos(math.radians(origin[1])) * math.cos(math.radians(destination[1]))
    half_chord = math.sqrt(math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2)
    return 2 * EARTH_RADIUS * math.asin(min(half_chord, 1.0))
