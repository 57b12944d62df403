"""A road network in GraphML, as OSMnx saves it."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from darpmip.io.files import read_bytes
from darpmip.office.roads.places import Point
from darpmip.office.roads.streets import Street, Streets
from darpmip.problem.errors import InputError

COORDINATES = re.compile(r"(-?\d+\.?\d*) (-?\d+\.?\d*)")


def read_graphml(path: Path, speed: float | None) -> Streets:
    import networkx as nx

    content = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except Exception as error:  # the reader raises whatever a damaged file makes it run into
        raise InputError(f"{path}: not a readable GraphML or OpenStreetMap file: {error}") from None
    if not graph:
        raise InputError(f"{path}: the network has no nodes")
    points = [_position(f"{path}: node {node}", data) for node, data in graph.nodes(data=True)]
    if not (np.abs(points) <= (180, 90)).all():
        raise InputError(f"{path}: x and y are not longitude and latitude; save it unprojected")

    number, streets = {node: at for at, node in enumerate(graph)}, []
    for *ends, data in graph.edges(data=True):
        where = "{}: edge from {} to {}".format(path, *ends)
        for tail, head in [ends] if graph.is_directed() else _directions(where, ends, data):
            bends = _bends(data, points[number[tail]])
            streets.append(Street(number[tail], number[head], *_cost(where, data, speed), bends))
    return Streets(np.array(points), streets, only_connected=False)


def _directions(where: str, ends: list[str], street: dict[str, Any]) -> list[list[str]]:
    """An undirected graph keeps the way of a one-way street only in its `from` and `to`."""
    if str(street.get("oneway")).lower() not in ("true", "yes", "1", "-1"):
        return [ends, ends[::-1]]
    if sorted(way := [str(street.get("from")), str(street.get("to"))]) != sorted(ends):
        raise InputError(f"{where}: is one-way, but the graph is undirected; save it as directed")
    return [way]


def _position(where: str, node: dict[str, Any]) -> Point:
    east, north = ("lon", "lat") if "lon" in node else ("x", "y")
    return _attribute(where, node, east, -math.inf), _attribute(where, node, north, -math.inf)


def _bends(street: dict[str, Any], tail: Point) -> list[Point]:
    """A geometry that is projected, and so far from its junction, is left out."""
    line = [(float(x), float(y)) for x, y in COORDINATES.findall(str(street.get("geometry", "")))]
    if line and math.dist(line[-1], tail) < math.dist(line[0], tail):
        line.reverse()
    return line[1:-1] if line and math.dist(line[0], tail) < 0.01 else []


def _cost(where: str, street: dict[str, Any], speed: float | None) -> tuple[float, float]:
    km = _attribute(where, street, "length") / 1000
    if "travel_time" in street:
        return _attribute(where, street, "travel_time") / 60, km
    if not (speed := _attribute(where, street, "speed_kph") if "speed_kph" in street else speed):
        raise InputError(f"{where}: has no travel_time and no speed; give one with --speed")
    return 60 * km / speed, km


def _attribute(where: str, attributes: dict[str, Any], name: str, least: float = 0.0) -> float:
    try:
        if least <= (value := float(attributes[name])) < math.inf:
            return value
    except KeyError:
        raise InputError(f"{where}: has no {name}") from None
    except (TypeError, ValueError):
        pass
    raise InputError(f"{where}: {name} cannot be {attributes[name]!r}")
