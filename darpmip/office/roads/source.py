"""Give a spreadsheet's instance its travel times: from a speed, a matrix, roads or a server.

`content` is the instance as a dictionary, before it is validated, with points as its places.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from darpmip.io.files import read_head
from darpmip.network.matrices import Floats
from darpmip.office.roads.matrix import read_matrix
from darpmip.office.roads.osrm_reply import matrices_from_reply, read_reply
from darpmip.office.roads.places import (
    Matrices,
    Places,
    Point,
    as_json_matrix,
    log_warnings,
    require_near_roads,
)
from darpmip.problem.errors import InputError
from darpmip.problem.travel import MAX_PLACES

MINUTES_PER_UNIT = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}


class TravelSource(NamedTuple):
    """A TravelSource holds the arguments of `darpmip.read_instance` that concern travel times."""

    speed: float | None  # in km/h: as the crow flies, or on the `roads` that state no speed
    matrix: Path | None  # a table of travel times, or a saved reply of OSRM
    distances: Path | None  # a table of kilometres that goes with `matrix`
    matrix_unit: str | None  # a key of MINUTES_PER_UNIT; None stands for minutes
    roads: Path | None  # a road network
    osrm: str | None  # the URL of an OSRM server
    osrm_reply: Path | None  # the file in which that server's reply is cached

    def add_to(self, content: dict[str, Any], trips_path: Path, encoding: str | None) -> None:
        """Set `content["travel"]`. If that is a matrix, replace each point by its index in it."""
        self._validate(trips_path)
        if self.speed and not self.roads:
            content["travel"] = {"metric": "haversine", "speed": self.speed / 60}
            return
        places = _distinct_places(content, trips_path)
        if self.roads:
            minutes, km = _from_roads(self.roads, places, self.speed)
        elif self.matrix:
            minutes, km = self._from_matrix(self.matrix, places, encoding)
        else:
            cache = self.osrm_reply or trips_path.with_name(f"{trips_path.stem}.osrm.json")
            minutes, km = _from_server(str(self.osrm), places, cache)
        _warn_of_unreachable_places(self.roads or self.matrix or trips_path, minutes, places)

        index_of = {point: index for index, point in enumerate(places)}
        for _, fields, key in _place_fields(content):
            fields[key] = index_of[fields[key]]
        content["travel"] = {"time": as_json_matrix(minutes), "coordinates": list(places)}
        if km is not None:
            content["travel"]["distance"] = as_json_matrix(km)

    def _validate(self, trips_path: Path) -> None:
        """Require exactly one source of travel times, and only the options that go with it."""
        if self.speed is not None and not 0 < self.speed < math.inf:
            raise InputError(f"--speed: expected km/h above 0, not {self.speed}")
        if not (self.speed or self.matrix or self.roads or self.osrm):
            advice = "give the travel times with --speed, --matrix, --roads or --osrm"
            raise InputError(f"{trips_path}: {advice}")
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
        if self.matrix_unit not in (None, *MINUTES_PER_UNIT):
            raise InputError(f"--matrix-unit: expected one of {', '.join(MINUTES_PER_UNIT)}")

    def _from_matrix(self, path: Path, places: Places, encoding: str | None) -> Matrices:
        _, text = read_head(path)
        if text.startswith("{"):
            if self.distances or self.matrix_unit:
                raise InputError(f"{path}: an OSRM reply has its own distances and units")
            return matrices_from_reply(read_reply(path), path, places)
        minutes_per_unit = MINUTES_PER_UNIT[self.matrix_unit or "minutes"]
        return Matrices(
            minutes=read_matrix(path, places, encoding) * minutes_per_unit,
            km=read_matrix(self.distances, places, encoding) if self.distances else None,
        )


def _from_roads(path: Path, places: Places, speed: float | None) -> Matrices:
    from darpmip.office.roads.road_files import read_road_network

    road_network = read_road_network(path, speed)
    snaps = road_network.snap(list(places))
    require_near_roads(path, places, np.array([snap.metres for snap in snaps]))
    warnings = [
        f"{name} is moved {snap.metres:,.0f} m {snap.doubt}"
        for name, snap in zip(places.values(), snaps, strict=True)
        if snap.doubt
    ]
    log_warnings(path, warnings, subject="places that are moved to another road")
    return road_network.matrices(snaps)


def _from_server(url: str, places: Places, cache: Path) -> Matrices:
    from darpmip.office.roads.osrm_server import Server
    from darpmip.office.roads.osrm_table import fetch_table

    server = Server(url)
    reply = fetch_table(server, list(places), cache)
    return matrices_from_reply(reply, server.name, places)


def _distinct_places(content: dict[str, Any], trips_path: Path) -> Places:
    """Return the distinct points of the instance, each named after its first use."""
    places: dict[Point, str] = {}
    for name, fields, key in _place_fields(content):
        places.setdefault(fields[key], name)
    if len(places) > MAX_PLACES:
        raise InputError(f"{trips_path}: {len(places):,} places; a matrix may have {MAX_PLACES:,}")
    if not places:
        raise InputError(f"{trips_path}: there are no trips and no vehicles to plan")
    return places


def _place_fields(content: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield each use of a place: its name for messages, and the dictionary and key that hold it.

    The order is that of `places.format_places`, which a matrix without labels follows.
    """
    if "hub" in content["rules"]:
        yield "the hub", content["rules"], "hub"
    for vehicle in content["vehicles"]:
        for end in ("start", "end"):
            if vehicle[end] is not None:
                yield f"the {end} of vehicle {vehicle['id']}", vehicle, end
    for request in content["requests"]:
        for stop in ("pickup", "dropoff"):
            yield f"the {stop} of trip {request['id']}", request[stop], "at"


def _warn_of_unreachable_places(source: Path, minutes: Floats, places: Places) -> None:
    """Warn of each place that has no path from, or no path to, most of the other places."""
    names = list(places.values())
    has_no_path = np.isnan(minutes)
    half_of_others = (len(names) - 1) / 2
    no_path_to = np.flatnonzero(has_no_path.sum(axis=0) > half_of_others)
    no_path_from = np.flatnonzero(has_no_path.sum(axis=1) > half_of_others)
    warnings = [f"no way to {names[index]}" for index in no_path_to]
    warnings += [f"no way from {names[index]}" for index in no_path_from]
    log_warnings(source, warnings, subject="unreachable places")
