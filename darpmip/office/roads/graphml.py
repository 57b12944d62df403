"""Read a road network from a GraphML file, as the library OSMnx saves it.

In this module `where` names the node or the edge for error messages.
"""

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from darpmip.io.files import read_bytes
from darpmip.office.roads.network import RoadNetwork
from darpmip.office.roads.places import Point
from darpmip.office.roads.streets import Street
from darpmip.office.roads.turns import free_turns
from darpmip.problem.errors import InputError

COORDINATE_PAIR = re.compile(r"(-?\d+\.?\d*) (-?\d+\.?\d*)")
MAX_GEOMETRY_OFFSET = 0.01  # degrees between a junction and the start of its edge's geometry


def read_graphml(path: Path, speed: float | None) -> RoadNetwork:
    """Return the file's road network. `speed`, in km/h, is for edges without a time or a speed."""
    import networkx as nx

    content = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except Exception as error:  # A damaged file can cause any error in the library.
        raise InputError(f"{path}: not a readable GraphML or OpenStreetMap file: {error}") from None
    if not graph:
        raise InputError(f"{path}: the network has no nodes")
    points = [_position(f"{path}: node {node}", data) for node, data in graph.nodes(data=True)]
    if not (np.abs(points) <= (180, 90)).all():
        raise InputError(f"{path}: x and y are not longitude and latitude; save it unprojected")

    junction_of = {node: junction for junction, node in enumerate(graph)}
    streets = []
    for first, second, edge in graph.edges(data=True):
        where = f"{path}: edge from {first} to {second}"
        ends = (first, second)
        directions = [ends] if graph.is_directed() else _directions(where, ends, edge)
        minutes, km = _minutes_and_km(where, edge, speed)
        for tail_node, head_node in directions:
            tail = junction_of[tail_node]
            head = junction_of[head_node]
            streets.append(Street(tail, head, minutes, km, _bends(edge, points[tail])))
    if not streets:
        raise InputError(f"{path}: the network has no edges")
    return RoadNetwork(np.array(points), streets, free_turns(streets), stops_at_junctions=True)


def _directions(where: str, ends: tuple[str, str], edge: dict[str, Any]) -> list[tuple[str, str]]:
    """Return each (tail, head) in which an edge of an undirected graph may be driven.

    Such a graph keeps the direction of a one-way street only in the attributes `from` and `to`.
    """
    if str(edge.get("oneway")).lower() not in ("true", "yes", "1", "-1"):
        return [ends, (ends[1], ends[0])]
    direction = (str(edge.get("from")), str(edge.get("to")))
    if sorted(direction) != sorted(ends):
        raise InputError(f"{where}: is one-way, but the graph is undirected; save it as directed")
    return [direction]


def _position(where: str, node: dict[str, Any]) -> Point:
    east, north = ("lon", "lat") if "lon" in node else ("x", "y")
    longitude = _number(where, node, east, minimum=-math.inf)
    latitude = _number(where, node, north, minimum=-math.inf)
    return longitude, latitude


def _bends(edge: dict[str, Any], tail: Point) -> list[Point]:
    """Return the inner points of the edge's geometry, in order from `tail`.

    A geometry that does not start at the tail is in projected coordinates, and is ignored.
    """
    pairs = COORDINATE_PAIR.findall(str(edge.get("geometry", "")))
    line = [(float(x), float(y)) for x, y in pairs]
    if not line:
        return []
    if math.dist(line[-1], tail) < math.dist(line[0], tail):
        line.reverse()
    return line[1:-1] if math.dist(line[0], tail) < MAX_GEOMETRY_OFFSET else []


def _minutes_and_km(where: str, edge: dict[str, Any], speed: float | None) -> tuple[float, float]:
    km = _number(where, edge, "length") / 1000
    if "travel_time" in edge:
        return _number(where, edge, "travel_time") / 60, km
    if "speed_kph" in edge:
        speed = _number(where, edge, "speed_kph")
    if not speed:
        raise InputError(f"{where}: has no travel_time and no speed; give one with --speed")
    return 60 * km / speed, km


def _number(where: str, attributes: dict[str, Any], name: str, minimum: float = 0.0) -> float:
    """Return the attribute `name`, which must be a number from `minimum` up."""
    if name not in attributes:
        raise InputError(f"{where}: has no {name}")
    try:
        value = float(attributes[name])
    except (TypeError, ValueError):
        value = math.nan
    if not minimum <= value < math.inf:
        raise InputError(f"{where}: {name} cannot be {attributes[name]!r}")
    return value
