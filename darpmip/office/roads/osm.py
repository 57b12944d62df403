"""Read the roads that a van may drive on from an extract of OpenStreetMap.

"Way" and "node" are OpenStreetMap's words here: a way is a line through nodes, with tags.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from darpmip.network.matrices import great_circles
from darpmip.office.roads.places import Point
from darpmip.office.roads.streets import RoadNetwork, Street
from darpmip.problem.errors import InputError

# These are the classes of road that are used, with their speed in km/h where no limit is mapped.
DEFAULT_SPEEDS = {
    "motorway": 90,
    "trunk": 70,
    "primary": 45,
    "secondary": 40,
    "tertiary": 35,
    "unclassified": 30,
    "road": 25,
    "residential": 22,
    "service": 12,
    "living_street": 10,
}
SHARE_OF_SPEED_LIMIT = 0.75  # Junctions and traffic keep the average speed below the limit.
SPEED_LIMIT = re.compile(r"([1-9]\d{0,2})( ?mph)?")
KM_PER_MILE = 1.609
ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The most specific is first.
NO_ACCESS = {"no", "private", "agricultural", "forestry", "emergency"}
# A road is cut at its first node beyond this length, so that every stop has a junction near it.
MAX_STREET_KM = 0.1


class Road(NamedTuple):
    """A Road is an unbroken part of a way that a van may drive on."""

    nodes: list[int]  # their ids in OpenStreetMap
    points: list[Point]  # the position of each node
    speed: float  # in km/h
    forward: bool  # whether it may be driven in the order of its nodes
    backward: bool  # whether it may be driven against that order


def read_osm(path: Path, file_format: str, speed: float | None) -> RoadNetwork:
    """Return the road network of an extract whose `file_format` is "pbf" or "osm".

    `speed`, in km/h, is for the roads that have no speed limit.
    """
    try:
        import osmium
    except ImportError:
        raise InputError(f'{path}: to read OpenStreetMap, run pip install "darpmip[osm]"') from None
    try:
        ways = (
            osmium.FileProcessor(osmium.io.File(str(path.resolve()), file_format))
            .with_locations()
            .with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
            .with_filter(osmium.filter.KeyFilter("highway"))
        )
        roads = [road for way in ways for road in _roads_of(way, speed)]
    except Exception as error:  # The library has several types of error for a damaged file.
        raise InputError(f"{path}: not a readable OpenStreetMap file: {error}") from None
    if not roads:
        raise InputError(f"{path}: holds no roads for cars")
    return _network_of(roads)


def _roads_of(way: Any, speed: float | None) -> Iterator[Road]:
    """Yield the parts of the way that lie within the extract, or nothing if it is not for vans."""
    tags = way.tags
    road_class = tags["highway"].removesuffix("_link")
    access = next((tags[key] for key in ACCESS_TAGS if key in tags), None)
    if road_class not in DEFAULT_SPEEDS or access in NO_ACCESS or tags.get("area") == "yes":
        return
    if limit := SPEED_LIMIT.match(tags.get("maxspeed", "")):
        speed = SHARE_OF_SPEED_LIMIT * int(limit[1]) * (KM_PER_MILE if limit[2] else 1)
    is_roundabout = tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway", "yes" if is_roundabout or tags["highway"] == "motorway" else "no")

    parts: list[list[tuple[int, Point]]] = [[]]
    for node in way.nodes:
        if node.location.valid():
            parts[-1].append((node.ref, (node.lon, node.lat)))
        else:  # The node lies outside the extract.
            parts.append([])
    for part in parts:
        if len(part) > 1:
            yield Road(
                nodes=[node for node, _ in part],
                points=[point for _, point in part],
                speed=speed or DEFAULT_SPEEDS[road_class],
                forward=oneway != "-1",
                backward=oneway not in ("yes", "true", "1"),
            )


def _network_of(roads: list[Road]) -> RoadNetwork:
    """Cut the roads into streets, and number the nodes at the cuts as junctions."""
    node_uses = Counter(node for road in roads for node in road.nodes)
    junction_of: dict[int, int] = {}
    junction_points: list[Point] = []
    streets = []
    for road in roads:
        for first, last, km in _sections(road, node_uses):
            for index in (first, last):
                if road.nodes[index] not in junction_of:
                    junction_of[road.nodes[index]] = len(junction_points)
                    junction_points.append(road.points[index])
            tail = junction_of[road.nodes[first]]
            head = junction_of[road.nodes[last]]
            minutes = 60 * km / road.speed
            bends = road.points[first + 1 : last]
            if road.forward:
                streets.append(Street(tail, head, minutes, km, bends))
            if road.backward:
                streets.append(Street(head, tail, minutes, km, bends[::-1]))
    return RoadNetwork(np.array(junction_points), streets, only_connected=True)


def _sections(road: Road, node_uses: Counter[int]) -> Iterator[tuple[int, int, float]]:
    """Cut a road where it meets another, and where a section grows too long.

    Yield the indices of each section's first and last node in the road, and its length in km.
    """
    line = np.array(road.points)
    first = 0
    km = 0.0
    for index, step_km in enumerate(great_circles(line[:-1], line[1:]).tolist(), 1):
        km += step_km
        if node_uses[road.nodes[index]] > 1 or km > MAX_STREET_KM or index == len(line) - 1:
            yield first, index, km
            first = index
            km = 0.0
