"""Validate a reply of OSRM's table service, and extract the matrices between an instance's places.

OSRM is the Open Source Routing Machine. It moves ("snaps") each point onto the nearest road, and
calls the result a waypoint. In this module `source` names the file or the server for messages.
"""

import logging
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from darpmip.io.files import read_text
from darpmip.io.json_document import parse_object
from darpmip.io.validation import validated
from darpmip.network.matrices import Floats, great_circles
from darpmip.office.roads.places import (
    MAX_ROUNDING_METRES,
    Indices,
    Matrices,
    Places,
    Point,
    match,
    require_near_roads,
)
from darpmip.problem.errors import InputError
from darpmip.problem.fields import MAX_VALUE

logger = logging.getLogger("darpmip")

# Between two points on one street, real servers send small negative values.
Entry = Annotated[float, Field(strict=True, ge=-1000, le=MAX_VALUE)]
Table = list[Annotated[list[Entry | None], Field(fail_fast=True)]]
COORDINATE_ADVICE = "OSRM takes the longitude first, and needs a map that covers these places"
SNAP_DISTANCE_MARGIN = 1.01  # OSRM measures distances slightly differently from `great_circles`.


class Waypoint(BaseModel, allow_inf_nan=False):
    """A Waypoint is a point after OSRM has moved it onto a road."""

    location: Point
    distance: float = 500.0  # the metres by which the point was moved


class Reply(BaseModel, allow_inf_nan=False):
    """A Reply holds the fields of the table service's JSON. An entry of None means no path."""

    durations: Table  # in seconds
    distances: Table | None = None  # in metres
    sources: Annotated[list[Waypoint], Field(min_length=1)] | None = None  # of the rows
    destinations: Annotated[list[Waypoint], Field(min_length=1)] | None = None  # of the columns
    fallback_speed_cells: list[tuple[int, int]] = []  # the entries that OSRM only estimated
    # Only the replies that darpmip saves have the server's fingerprint, and the points as they were
    # before snapping.
    server: str | None = None
    asked_for: Annotated[list[Point], Field(min_length=1)] | None = None

    def table(self, source: object, name: str, height: int, width: int) -> Floats:
        """Return the field `name` as an array, which must have this height and width."""
        rows = getattr(self, name)
        if len(rows) != height or any(len(row) != width for row in rows):
            raise InputError(f"{source}: {name}: expected {height} rows of {width} entries")
        return np.array(rows, float).reshape(height, width)


def read_reply(path: Path) -> Reply:
    return validate_reply(parse_object(read_text(path), path), path)


def validate_reply(content: dict[str, Any], source: object) -> Reply:
    """Return the reply in a JSON object, or raise the error that OSRM reported there."""
    if content.get("code", "Ok") != "Ok":
        raise InputError(f"{source}: OSRM answered {content['code']}: {content.get('message', '')}")
    return validated(Reply, content, source)


def matrices_from_reply(reply: Reply, source: object, places: Places) -> Matrices:
    """Return the minutes and kilometres between the places. The reply may cover more places."""
    rows = _waypoint_indices(reply, source, places, reply.sources)
    columns = _waypoint_indices(reply, source, places, reply.destinations)
    snapped_metres = np.maximum(
        _snap_distances(reply.sources, rows), _snap_distances(reply.destinations, columns)
    )
    require_near_roads(source, places, snapped_metres, advice=COORDINATE_ADVICE)
    _warn_of_estimates(reply, source, set(rows.tolist()), set(columns.tolist()))

    def between_places(name: str) -> Floats:
        height = len(reply.sources or places)
        width = len(reply.destinations or places)
        return reply.table(source, name, height, width)[np.ix_(rows, columns)].clip(0)

    return Matrices(
        minutes=between_places("durations") / 60,
        km=between_places("distances") / 1000 if reply.distances else None,
    )


def _snap_distances(waypoints: list[Waypoint] | None, indices: Indices) -> list[float]:
    return [waypoints[index].distance if waypoints else 0.0 for index in indices]


def _warn_of_estimates(reply: Reply, source: object, rows: set[int], columns: set[int]) -> None:
    count = sum(row in rows and column in columns for row, column in reply.fallback_speed_cells)
    if count:
        cause = "OSRM found no road, and estimated them as the crow flies"
        logger.warning("%s: %d travel times are guesses: %s.", source, count, cause)


def _waypoint_indices(
    reply: Reply, source: object, places: Places, waypoints: list[Waypoint] | None
) -> Indices:
    """Return the index of each place among the waypoints of the reply's rows or columns."""
    if waypoints is None:
        return np.arange(len(places))
    if reply.asked_for and len(reply.asked_for) == len(waypoints):
        return match(source, places, np.array(reply.asked_for))
    points = np.array([waypoint.location for waypoint in waypoints])
    snapped_metres = np.array([waypoint.distance for waypoint in waypoints])
    max_metres = SNAP_DISTANCE_MARGIN * snapped_metres + MAX_ROUNDING_METRES
    # The places' own order is tried first, since snapping can move a place nearer to another's
    # waypoint than to its own.
    if len(points) == len(places):
        place_points = np.array(list(places))
        if (1000 * great_circles(place_points, points) <= max_metres).all():
            return np.arange(len(places))
        if (1000 * great_circles(place_points[:, ::-1], points) <= max_metres).all():
            raise InputError(f"{source}: latitude and longitude are swapped; {COORDINATE_ADVICE}")
    return match(source, places, points, max_metres)
