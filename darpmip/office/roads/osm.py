"""The roads that a van may drive on, from an extract of OpenStreetMap."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from darpmip.network.matrices import great_circles
from darpmip.office.roads.places import Point
from darpmip.office.roads.streets import Street, Streets
from darpmip.problem.errors import InputError

# Km/h where no limit is mapped
USUAL_SPEED = {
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
SHARE_OF_LIMIT = 0.75  # what junctions and traffic leave of it
CLOSED = {"no", "private", "agricultural", "forestry", "emergency"}
ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
LIMIT = re.compile(r"([1-9]\d{0,2})( ?mph)?")
LONGEST_PIECE = 0.1  # km, so that a stop on a long road finds a junction near it


class Road(NamedTuple):
    nodes: list[int]
    points: list[Point]
    speed: float
    forward: bool
    backward: bool


def read_osm(path: Path, form: str, speed: float | None) -> Streets:
    try:
        import osmium
    except ImportError:
        raise InputError(f'{path}: to read OpenStreetMap, run pip install "darpmip[osm]"') from None
    try:
        ways = (
            osmium.FileProcessor(osmium.io.File(str(path.resolve()), form))
            .with_locations()
            .with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
            .with_filter(osmium.filter.KeyFilter("highway"))
        )
        roads = [road for way in ways for road in _roads_of(way, speed)]
    except Exception as error:  # the library has several types for a damaged file
        raise InputError(f"{path}: not a readable OpenStreetMap file: {error}") from None
    if not roads:
        raise InputError(f"{path}: holds no roads for cars")
    uses = Counter(node for road in roads for node in road.nodes)
    junctions: dict[int, tuple[int, Point]] = {}
    streets = [street for road in roads for street in _pieces(road, uses, junctions)]
    return Streets(np.array([at for _, at in junctions.values()]), streets, only_connected=True)


def _roads_of(way: Any, speed: float | None) -> Iterator[Road]:
    """Its stretches within the extract."""
    tags = way.tags
    kind = tags["highway"].removesuffix("_link")
    access = next((tags[key] for key in ACCESS if key in tags), None)
    if kind not in USUAL_SPEED or access in CLOSED or tags.get("area") == "yes":
        return
    if limit := LIMIT.match(tags.get("maxspeed", "")):
        speed = SHARE_OF_LIMIT * int(limit[1]) * (1.609 if limit[2] else 1)
    is_ring = tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway", "yes" if is_ring or tags["highway"] == "motorway" else "no")
    forward, backward = oneway != "-1", oneway not in ("yes", "true", "1")
    stretches: list[list[tuple[int, Point]]] = [[]]
    for node in way.nodes:
        if node.location.valid():
            stretches[-1].append((node.ref, (node.lon, node.lat)))
        else:
            stretches.append([])
    for stretch in (stretch for stretch in stretches if stretch[1:]):
        nodes, points = map(list, zip(*stretch, strict=True))
        yield Road(nodes, points, speed or USUAL_SPEED[kind], forward, backward)


def _pieces(
    road: Road, uses: Counter[int], junctions: dict[int, tuple[int, Point]]
) -> Iterator[Street]:
    def junction(at: int) -> int:
        return junctions.setdefault(road.nodes[at], (len(junctions), road.points[at]))[0]

    line, first, km = np.array(road.points), 0, 0.0
    for at, step in enumerate(great_circles(line[:-1], line[1:]).tolist(), 1):
        km += step
        if uses[road.nodes[at]] > 1 or km > LONGEST_PIECE or at == len(line) - 1:
            tail, head, bends = junction(first), junction(at), road.points[first + 1 : at]
            if road.forward:
                yield Street(tail, head, 60 * km / road.speed, km, bends)
            if road.backward:
                yield Street(head, tail, 60 * km / road.speed, km, bends[::-1])
            first, km = at, 0.0
