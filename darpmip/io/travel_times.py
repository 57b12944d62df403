"""Where the travel times of a spreadsheet come from: a speed, a matrix or a road network."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from darpmip.io.matrix import read_matrix
from darpmip.io.places import Point
from darpmip.io.roads import read_roads
from darpmip.problem.errors import InputError
from darpmip.problem.matrices import Floats
from darpmip.problem.travel import MOST_PLACES

logger = logging.getLogger("darpmip")

MOST_NAMED = 10


class TravelSource(NamedTuple):
    speed: float | None  # km/h
    matrix: Path | None
    distances: Path | None
    matrix_unit: str | None
    roads: Path | None

    def apply(self, content: dict[str, Any], source: Path, encoding: str | None) -> None:
        """Give the content of an instance its `travel`. With a matrix, points become indices."""
        self._validate(source)
        if self.speed and not self.roads:
            content["travel"] = {"metric": "haversine", "speed": self.speed / 60}
            return
        places: dict[Point, str] = {}
        for name, holder, key in _places_in(content):
            places.setdefault(holder[key], name)
        if len(places) > MOST_PLACES:
            raise InputError(f"{source}: {len(places):,} places; a matrix may have {MOST_PLACES:,}")
        distance: Floats | None
        if self.roads:
            time, distance = read_roads(self.roads, places, self.speed)
        elif self.matrix:
            time, distance = read_matrix(
                self.matrix, places, self.distances, self.matrix_unit, encoding
            )
        _report_cut_off(self.roads or self.matrix, time, list(places.values()))

        index = {point: at for at, point in enumerate(places)}
        for _, holder, key in _places_in(content):
            holder[key] = index[holder[key]]
        content["travel"] = {"time": _with_nulls(time), "coordinates": list(places)}
        if distance is not None:
            content["travel"]["distance"] = _with_nulls(distance)

    def _validate(self, source: Path) -> None:
        if self.speed is not None and not 0 < self.speed < math.inf:
            raise InputError(f"--speed: expected km/h above 0, not {self.speed}")
        if not (self.speed or self.matrix or self.roads):
            raise InputError(f"{source}: give the travel times with --speed, --matrix or --roads")
        if self.matrix and (self.speed or self.roads):
            raise InputError("--matrix holds the travel times, so leave --speed and --roads out")
        if not self.matrix and (self.distances or self.matrix_unit):
            raise InputError("--distances and --matrix-unit go with --matrix")


def _places_in(content: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Every mention of a place, in the order that unlabelled matrices follow."""
    if "hub" in content["rules"]:
        yield "the hub", content["rules"], "hub"
    for vehicle in content["vehicles"]:
        for end in ("start", "end"):
            if vehicle[end] is not None:
                yield f"the {end} of vehicle {vehicle['id']}", vehicle, end
    for request in content["requests"]:
        for stop in ("pickup", "dropoff"):
            yield f"the {stop} of trip {request['id']}", request[stop], "at"


def _report_cut_off(source: Path | None, time: Floats, names: list[str]) -> None:
    blocked = np.isnan(time)
    most = (len(names) - 1) / 2
    cut_off = [f"no way to {names[at]}" for at in np.flatnonzero(blocked.sum(axis=0) > most)]
    cut_off += [f"no way from {names[at]}" for at in np.flatnonzero(blocked.sum(axis=1) > most)]
    for finding in cut_off[:MOST_NAMED]:
        logger.warning("%s: %s", source, finding)
    if len(cut_off) > MOST_NAMED:
        logger.warning("%s: and %d more unreachable places", source, len(cut_off) - MOST_NAMED)


def _with_nulls(matrix: Floats) -> list[list[float | None]]:
    cells = matrix.astype(object)
    cells[np.isnan(matrix)] = None
    return cells.tolist()
