"""Travel times over a road network in GraphML, as OSMnx saves it."""

import io
import logging
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from darpmip.io.files import read_bytes
from darpmip.io.places import Point, nearest
from darpmip.problem.errors import InputError
from darpmip.problem.matrices import Floats

logger = logging.getLogger("darpmip")

# Metres from a place to the nearest junction
SUSPICIOUS, OFF_THE_MAP = 500, 5000


def read_roads(
    path: Path, places: Mapping[Point, str], speed: float | None
) -> tuple[Floats, Floats]:
    """Minutes and kilometres along the fastest ways; NaN where there is none.

    `speed` in km/h is for the streets that have neither a `travel_time` nor a `speed_kph`.
    """
    import networkx as nx

    content = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except Exception as error:  # the reader raises whatever a damaged file makes it run into
        raise InputError(f"{path}: not a readable GraphML file: {error}") from None
    if not graph:
        raise InputError(f"{path}: the network has no nodes")

    streets = nx.DiGraph()
    streets.add_nodes_from(graph)
    for origin, destination, street in graph.to_directed(as_view=True).edges(data=True):
        minutes, km = _cost(f"{path}: edge from {origin} to {destination}", street, speed)
        if minutes < streets.get_edge_data(origin, destination, {"minutes": math.inf})["minutes"]:
            streets.add_edge(origin, destination, minutes=minutes, km=km)

    junctions = _snap(path, graph, places)
    rows = {}
    for origin in dict.fromkeys(junctions):
        before, reached = nx.dijkstra_predecessor_and_distance(streets, origin, weight="minutes")
        lengths = {origin: 0.0}
        for node in reached:  # in the order of arrival
            if node != origin:
                lengths[node] = lengths[before[node][0]] + streets[before[node][0]][node]["km"]
        rows[origin] = [
            [found.get(node, math.nan) for node in junctions] for found in (reached, lengths)
        ]
    table = np.array([rows[origin] for origin in junctions]).reshape(len(places), 2, len(places))
    return table[:, 0], table[:, 1]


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


def _snap(path: Path, graph: Any, places: Mapping[Point, str]) -> list[str]:
    def position(node: str, attributes: dict[str, Any]) -> list[float]:
        axes = ("lon", "lat") if "lon" in attributes else ("x", "y")
        return [_attribute(f"{path}: node {node}", attributes, axis, -math.inf) for axis in axes]

    nodes, points = list(graph), np.array([position(*node) for node in graph.nodes(data=True)])
    if not (np.abs(points) <= (180, 90)).all():
        raise InputError(f"{path}: x and y are not longitude and latitude; save it unprojected")
    indices, metres = nearest(places, points)
    remote = [
        (apart, f"{name} is {apart:,.0f} m from the nearest junction")
        for name, apart in zip(places.values(), metres, strict=True)
        if apart > SUSPICIOUS
    ]
    if faults := [finding for apart, finding in remote if apart > OFF_THE_MAP]:
        raise InputError.listing(path, faults)
    for _, finding in remote:
        logger.warning("%s: %s", path, finding)
    return [nodes[index] for index in indices]
