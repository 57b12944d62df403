"""Where the travel times of a spreadsheet come from: a speed, a matrix, roads or a server."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from darpmip.io.files import glimpse
from darpmip.network.matrices import Floats
from darpmip.office.roads.matrix import read_table_of_ways
from darpmip.office.roads.osrm_reply import read_reply, ways_in
from darpmip.office.roads.places import Places, Point, require_near_roads, warn_of_each
from darpmip.problem.errors import InputError
from darpmip.problem.travel import MAX_PLACES

MINUTES_PER = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}

Ways = tuple[Floats, Floats | None]  # minutes and kilometres, with NaN where there is no way


class TravelSource(NamedTuple):
    speed: float | None  # km/h
    matrix: Path | None
    distances: Path | None
    matrix_unit: str | None
    roads: Path | None
    osrm: str | None
    osrm_reply: Path | None

    def apply(self, content: dict[str, Any], source: Path, encoding: str | None) -> None:
        """Give the content of an instance its `travel`. With a matrix, points become indices."""
        self._validate(source)
        if self.speed and not self.roads:
            content["travel"] = {"metric": "haversine", "speed": self.speed / 60}
            return
        places: dict[Point, str] = {}
        for name, holder, key in _places_in(content):
            places.setdefault(holder[key], name)
        if len(places) > MAX_PLACES:
            raise InputError(f"{source}: {len(places):,} places; a matrix may have {MAX_PLACES:,}")
        if not places:
            raise InputError(f"{source}: there are no trips and no vehicles to plan")
        if self.roads:
            time, distance = _on_roads(self.roads, places, self.speed)
        elif self.matrix:
            time, distance = self._from_matrix(self.matrix, places, encoding)
        else:
            reply = self.osrm_reply or source.with_name(f"{source.stem}.osrm.json")
            time, distance = _from_server(str(self.osrm), places, reply)
        _report_cut_off(self.roads or self.matrix or source, time, list(places.values()))

        index = {point: at for at, point in enumerate(places)}
        for _, holder, key in _places_in(content):
            holder[key] = index[holder[key]]
        content["travel"] = {"time": _with_nulls(time), "coordinates": list(places)}
        if distance is not None:
            content["travel"]["distance"] = _with_nulls(distance)

    def _validate(self, source: Path) -> None:
        if self.speed is not None and not 0 < self.speed < math.inf:
            raise InputError(f"--speed: expected km/h above 0, not {self.speed}")
        if not (self.speed or self.matrix or self.roads or self.osrm):
            cure = "give the travel times with --speed, --matrix, --roads or --osrm"
            raise InputError(f"{source}: {cure}")
        if self.osrm and (self.speed or self.roads or self.matrix):
            raise InputError(
                "--osrm gives the travel times, so leave --speed, --matrix and --roads out"
            )
        if self.matrix and (self.speed or self.roads):
            raise InputError("--matrix holds the travel times, so leave --speed and --roads out")
        if not self.matrix and (self.distances or self.matrix_unit):
            raise InputError("--distances and --matrix-unit go with --matrix")
        if self.osrm_reply and not self.osrm:
            raise InputError("--osrm-reply goes with --osrm; to use a saved reply, say --matrix")
        if self.matrix_unit not in (None, *MINUTES_PER):
            raise InputError(f"--matrix-unit: expected one of {', '.join(MINUTES_PER)}")

    def _from_matrix(self, path: Path, places: Places, encoding: str | None) -> Ways:
        if glimpse(path)[1].startswith("{"):
            if self.distances or self.matrix_unit:
                raise InputError(f"{path}: an OSRM reply has its own distances and units")
            return ways_in(read_reply(path), path, places)
        time = (
            read_table_of_ways(path, places, encoding) * MINUTES_PER[self.matrix_unit or "minutes"]
        )
        return time, read_table_of_ways(
            self.distances, places, encoding
        ) if self.distances else None


def _on_roads(path: Path, places: Places, speed: float | None) -> Ways:
    from darpmip.office.roads.roads import read_streets

    streets = read_streets(path, speed)
    junctions, metres = streets.snap(list(places))
    require_near_roads(path, places, metres)
    return streets.ways(junctions)


def _from_server(url: str, places: Places, file: Path) -> Ways:
    from darpmip.office.roads.osrm_server import Server
    from darpmip.office.roads.osrm_table import table_from

    server = Server(url)
    return ways_in(table_from(server, list(places), file), server.name, places)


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


def _report_cut_off(source: Path, time: Floats, names: list[str]) -> None:
    blocked = np.isnan(time)
    most = (len(names) - 1) / 2
    cut_off = [f"no way to {names[at]}" for at in np.flatnonzero(blocked.sum(axis=0) > most)]
    cut_off += [f"no way from {names[at]}" for at in np.flatnonzero(blocked.sum(axis=1) > most)]
    warn_of_each(source, cut_off, "unreachable places")


def _with_nulls(matrix: Floats) -> list[list[float | None]]:
    cells = matrix.astype(object)
    cells[np.isnan(matrix)] = None
    return cells.tolist()
