"""A reply of OSRM's table service, as minutes and kilometres with NaN where there is no way."""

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
    SAME_PLACE,
    Indices,
    Places,
    Point,
    match,
    require_near_roads,
)
from darpmip.problem.errors import InputError
from darpmip.problem.fields import LARGEST

logger = logging.getLogger("darpmip")

# Between two points on one street, real servers send small negative values.
Entry = Annotated[float, Field(strict=True, ge=-1000, le=LARGEST)]
Table = list[Annotated[list[Entry | None], Field(fail_fast=True)]]
ORDER = "OSRM takes the longitude first, and needs a map that covers these places"


class Waypoint(BaseModel, allow_inf_nan=False):
    location: Point
    distance: float = 500.0  # metres by which OSRM moved the point onto a road


class Reply(BaseModel, allow_inf_nan=False):
    durations: Table
    distances: Table | None = None
    sources: Annotated[list[Waypoint], Field(min_length=1)] | None = None
    destinations: Annotated[list[Waypoint], Field(min_length=1)] | None = None
    fallback_speed_cells: list[tuple[int, int]] = []
    # In the replies that darpmip saves
    server: str | None = None
    asked_for: Annotated[list[Point], Field(min_length=1)] | None = None

    def table(self, source: object, name: str, height: int, width: int) -> Floats:
        rows = getattr(self, name)
        if len(rows) != height or any(len(row) != width for row in rows):
            raise InputError(f"{source}: {name}: expected {height} rows of {width} entries")
        return np.array(rows, float).reshape(height, width)


def read_reply(path: Path) -> Reply:
    return as_reply(parse_object(read_text(path), path), path)


def as_reply(content: dict[str, Any], source: object) -> Reply:
    if content.get("code", "Ok") != "Ok":
        raise InputError(f"{source}: OSRM answered {content['code']}: {content.get('message', '')}")
    return validated(Reply, content, source)


def ways_in(reply: Reply, source: object, places: Places) -> tuple[Floats, Floats | None]:
    sides = reply.sources, reply.destinations
    rows, columns = (_positions(reply, source, places, waypoints) for waypoints in sides)
    moved = [
        [waypoints[at].distance if waypoints else 0.0 for at in picked]
        for waypoints, picked in zip(sides, (rows, columns), strict=True)
    ]
    require_near_roads(source, places, np.max(moved, axis=0), ORDER)
    origins, destinations = set(rows.tolist()), set(columns.tolist())
    if guessed := sum(a in origins and b in destinations for a, b in reply.fallback_speed_cells):
        cause = "OSRM found no road, and estimated them as the crow flies"
        logger.warning("%s: %d travel times are guesses: %s.", source, guessed, cause)

    def pick(name: str) -> Floats:
        table = reply.table(source, name, *(len(waypoints or places) for waypoints in sides))
        return table[np.ix_(rows, columns)].clip(0)

    return pick("durations") / 60, pick("distances") / 1000 if reply.distances else None


def _positions(
    reply: Reply, source: object, places: Places, waypoints: list[Waypoint] | None
) -> Indices:
    """In the order of the places if that fits, since snapping can bring two close together."""
    if waypoints is None:
        return np.arange(len(places))
    if reply.asked_for and len(reply.asked_for) == len(waypoints):
        return match(source, places, np.array(reply.asked_for))
    points = np.array([waypoint.location for waypoint in waypoints])
    reach = 1.01 * np.array([waypoint.distance for waypoint in waypoints]) + SAME_PLACE
    if len(points) == len(places):
        if (1000 * great_circles(np.array([*places]), points) <= reach).all():
            return np.arange(len(places))
        if (1000 * great_circles(np.array([*places])[:, ::-1], points) <= reach).all():
            raise InputError(f"{source}: latitude and longitude are swapped; {ORDER}")
    return match(source, places, points, reach)
