"""Travel times from a CSV matrix or a saved reply of OSRM's table service.

Both give minutes and kilometres between the places, with NaN where there is no way.
"""

import contextlib
import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from darpmip.io.files import read_bytes, read_text
from darpmip.io.json_document import parse_object
from darpmip.io.places import Point, nearest
from darpmip.io.sheets import cells
from darpmip.io.sheets.grid import Row, grids
from darpmip.io.validation import validated
from darpmip.problem.errors import MOST_FAULTS_SHOWN, InputError
from darpmip.problem.matrices import Floats, great_circles
from darpmip.problem.travel import MOST_PLACES, Matrix

MINUTES_PER = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}
SAME_PLACE = 25.0  # metres that rounding may move a point
NO_WAY = ("", "null", "-")

Places = Mapping[Point, str]


def read_matrix(
    path: Path, places: Places, distances: Path | None, unit: str | None, encoding: str | None
) -> tuple[Floats, Floats | None]:
    if unit not in (None, *MINUTES_PER):
        raise InputError(f"--matrix-unit: expected one of {', '.join(MINUTES_PER)}")
    if b"{" in read_bytes(path)[:64]:
        if distances or unit:
            raise InputError(f"{path}: an OSRM reply has its own distances and units")
        return _read_osrm(path, places)
    time = _read_csv(path, places, encoding) * MINUTES_PER[unit or "minutes"]
    return time, _read_csv(distances, places, encoding) if distances else None


class _Waypoint(BaseModel, allow_inf_nan=False):
    location: Point
    distance: float = 500.0  # metres by which OSRM moved the point onto a road


class _Reply(BaseModel, allow_inf_nan=False):
    durations: Matrix
    distances: Matrix | None = None
    sources: Annotated[list[_Waypoint], Field(min_length=1)] | None = None
    destinations: Annotated[list[_Waypoint], Field(min_length=1)] | None = None


def _read_osrm(path: Path, places: Places) -> tuple[Floats, Floats | None]:
    content = parse_object(read_text(path), path)
    if content.get("code", "Ok") != "Ok":
        raise InputError(f"{path}: OSRM answered {content['code']}: {content.get('message', '')}")
    reply = validated(_Reply, content, path)
    rows, columns = (_match_waypoints(path, places, w) for w in (reply.sources, reply.destinations))
    height, width = (len(w or places) for w in (reply.sources, reply.destinations))

    def pick(name: str, matrix: Any) -> Floats:
        if len(matrix) != height or any(len(row) != width for row in matrix):
            raise InputError(f"{path}: {name}: expected {height} rows of {width} entries")
        return np.array(matrix, float).reshape(height, width)[np.ix_(rows, columns)]

    metres = pick("distances", reply.distances) if reply.distances else None
    return pick("durations", reply.durations) / 60, None if metres is None else metres / 1000


def _match_waypoints(path: Path, places: Places, waypoints: list[_Waypoint] | None) -> Any:
    """In the order of the places if that fits, since snapping can bring two close together."""
    if waypoints is None:
        return np.arange(len(places))
    points = np.array([waypoint.location for waypoint in waypoints])
    reach = np.array([waypoint.distance for waypoint in waypoints]) + SAME_PLACE
    if (
        len(points) == len(places)
        and (1000 * great_circles(np.array([*places]), points) <= reach).all()
    ):
        return np.arange(len(places))
    return _match(path, places, points, reach)


def _match(path: Path, places: Places, points: Floats, reach: Floats) -> Any:
    indices, metres = nearest(places, points)
    faults = [
        f"has no entry for {name} at {lat}, {lon}; the nearest is {apart:,.0f} m away"
        for ((lon, lat), name), index, apart in zip(places.items(), indices, metres, strict=True)
        if apart > reach[index]
    ]
    if faults:
        raise InputError.listing(path, faults)
    return indices


def _read_csv(path: Path, places: Places, encoding: str | None) -> Floats:
    """Rows are origins. Labels are "latitude longitude"; without any, the places are in order."""
    starts = [
        (list(itertools.islice(grid.rows, 5)), grid) for grid in grids(path, encoding, MOST_PLACES)
    ]
    if not starts:
        raise InputError(f"{path}: holds no matrix")
    head, grid = max(
        starts, key=lambda start: sum(_is_entry(c) for _, row in start[0] for c in row)
    )
    rows = [*head, *itertools.islice(grid.rows, MOST_PLACES)]
    header = next((at for at, (_, row) in enumerate(head) if len(row) > 1 and _label(row[1])), None)
    if header is None:
        if len(rows) != len(places):
            cause = f"has {len(rows)} rows and no labels, but there are {len(places)} places"
            raise InputError(f"{path}: {cause}; darpmip convert --places lists them")
        return _entries(path, rows, len(places), first_column=1)

    (number, titles), body = rows[header], rows[header + 1 :]
    labels = [(number, title) for title in titles[1:]], [(at, row[0]) for at, row in body]
    faults = [
        f"row {at}: the label {label!r} is not a latitude and a longitude"
        for at, label in itertools.chain(*labels)
        if not _label(label)
    ]
    if faults or not body:
        raise InputError.listing(path, faults or ["has no rows below its header"])
    columns, origins = (
        _match(
            path,
            places,
            np.array([_label(text) for _, text in axis]),
            np.full(len(axis), SAME_PLACE),
        )
        for axis in labels
    )
    entries = _entries(path, [(at, row[1:]) for at, row in body], len(titles) - 1, first_column=2)
    return entries[np.ix_(origins, columns)]


def _is_entry(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cells.NUMBER.fullmatch(cell))


def _label(cell: Any) -> Point | None:
    if isinstance(cell, str):
        words = re.split(r",?\s+|;" if re.search(r"[\s;]", cell) or "." not in cell else ",", cell)
        with contextlib.suppress(ValueError):
            latitude, longitude = words
            return cells.longitude(longitude), cells.latitude(latitude)
    return None


def _entries(path: Path, rows: list[Row], width: int, first_column: int) -> Floats:
    matrix, faults = np.full((len(rows), width), np.nan), []
    for index, (number, row) in enumerate(rows):
        if len(row) > width:
            faults.append(f"row {number}: has {len(row)} entries instead of {width}")
        for column, cell in enumerate(row[:width]):
            try:
                if cell not in NO_WAY:
                    matrix[index, column] = cells.amount(cells.number(cell))
            except ValueError as error:
                faults.append(f"row {number}, column {column + first_column}: {cell!r}: {error}")
        if len(faults) > MOST_FAULTS_SHOWN:
            break
    if faults:
        raise InputError.listing(path, faults)
    return matrix
