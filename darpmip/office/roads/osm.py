"""Build the road network of an extract of OpenStreetMap.

In OpenStreetMap, a *node* is a point, a *way* is a line through nodes, and a *relation* is a group
of either. The ways that a van may use become *roads*. These are cut at their *junctions* into
*streets*, which are the directed arcs of the network.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import great_circles
from darpmip.office.roads import car_profile
from darpmip.office.roads.car_profile import Passage
from darpmip.office.roads.extract import Extract, Relation, Tags, Way
from darpmip.office.roads.network import RoadNetwork
from darpmip.office.roads.places import Point
from darpmip.office.roads.streets import Street
from darpmip.office.roads.turns import Restriction, legal_turns
from darpmip.problem.errors import InputError

WATER_TAGS = {
    *(("natural", value) for value in ("water", "coastline")),
    *(("waterway", value) for value in ("river", "canal", "riverbank")),
}
# These waters are too small to separate a place from its road.
SMALL_WATER_TAGS = {("amenity", "fountain"), ("water", "fountain"), ("water", "reflecting_pool")}


class Road(NamedTuple):
    """A Road is an unbroken part of a way that a van may drive on."""

    way: int
    nodes: list[int]  # their ids
    points: list[Point]  # the position of each node
    km: list[float]  # from the first node to each
    forward: Passage | None  # in the order of its nodes
    backward: Passage | None


def read_osm(extract: Extract, speed: float | None) -> RoadNetwork:
    """Return the extract's road network. `speed`, in km/h, is for roads without a speed limit."""
    roads: list[Road] = []
    waters = []
    for way in extract.ways("highway", "route", "natural", "waterway"):
        roads += _roads_of(way, speed)
        if _is_water(way.tags):
            waters.append(way)
    if not roads:
        raise InputError(f"{extract.path}: holds no roads for cars")
    relations = list(extract.relations("restriction", "multipolygon"))
    lakes = [relation for relation in relations if _is_water(relation.tags)]
    shores = [way for lake in lakes for way in lake.ids("w", "outer", "inner", "")]
    waters += extract.ways_by_id(shores).values()

    # These are the minutes that it takes to pass each barrier, or None if a van cannot pass.
    barriers = {
        node.id: minutes
        for node in extract.nodes("barrier", *car_profile.ACCESS_KEYS)
        if (minutes := car_profile.barrier_minutes(node.tags)) != 0
    }
    junction_of, junctions, streets = _cut_into_streets(roads, barriers)
    restrictions = _restrictions(relations)
    turns = legal_turns(
        streets,
        barriers={junction_of[node]: barriers[node] for node in barriers.keys() & junction_of},
        restrictions={junction_of[n]: restrictions[n] for n in restrictions.keys() & junction_of},
    )
    water_lines = [points for way in waters for _, points in way.parts()]
    return RoadNetwork(np.array(junctions), streets, list(turns), water_lines)


def _is_water(tags: Tags) -> bool:
    """Tell whether an object is a shore or a river that a van cannot cross."""
    is_covered = tags.get("tunnel", "no") != "no"
    is_small = not SMALL_WATER_TAGS.isdisjoint(tags.items())
    return not (WATER_TAGS.isdisjoint(tags.items()) or is_covered or is_small)


def _roads_of(way: Way, speed: float | None) -> Iterator[Road]:
    """Yield the parts of the way that lie within the extract, or nothing if it is not for vans."""
    if "highway" not in way.tags and "route" not in way.tags:
        return
    forward = car_profile.passage(way.tags, "forward", speed)
    backward = car_profile.passage(way.tags, "backward", speed)
    if not (forward or backward):
        return
    minutes = car_profile.crossing_minutes(way.tags)
    for nodes, points in way.parts():
        line = np.array(points)
        km = [0.0, *great_circles(line[:-1], line[1:]).cumsum().tolist()]
        if minutes and km[-1]:  # The duration of a ferry or a bridge sets its speed.
            forward = forward and forward._replace(speed=60 * km[-1] / minutes)
            backward = backward and backward._replace(speed=60 * km[-1] / minutes)
        yield Road(way.id, nodes, points, km, forward, backward)


def _cut_into_streets(
    roads: list[Road], barriers: Container[int]
) -> tuple[dict[int, int], list[Point], list[Street]]:
    """Cut the roads where they meet and at barriers, and number the nodes there as junctions.

    Return the junction of each such node, the position of each junction, and the streets.
    """
    node_uses = Counter(node for road in roads for node in road.nodes)
    junction_of: dict[int, int] = {}
    junctions: list[Point] = []
    streets = []
    for road in roads:
        inner = enumerate(road.nodes[1:-1], 1)
        cuts = [index for index, node in inner if node_uses[node] > 1 or node in barriers]
        cuts = [0, *cuts, len(road.nodes) - 1]
        for index in cuts:
            if road.nodes[index] not in junction_of:
                junction_of[road.nodes[index]] = len(junctions)
                junctions.append(road.points[index])
        for first, last in itertools.pairwise(cuts):
            start = junction_of[road.nodes[first]]
            end = junction_of[road.nodes[last]]
            km = road.km[last] - road.km[first]
            bends = road.points[first + 1 : last]
            if road.forward:
                streets.append(_street(start, end, km, bends, road.way, road.forward))
            if road.backward:
                streets.append(_street(end, start, km, bends[::-1], road.way, road.backward))
    return junction_of, junctions, streets


def _street(
    tail: int, head: int, km: float, bends: list[Point], way: int, passage: Passage
) -> Street:
    minutes = 60 * km / passage.speed
    return Street(
        tail=tail,
        head=head,
        minutes=minutes,
        km=km,
        bends=bends,
        way=way,
        is_local=passage.is_local,
        allows_stops=passage.allows_stops,
    )


def _restrictions(relations: list[Relation]) -> dict[int, list[Restriction]]:
    """Return the turn restrictions at each node. Those that span a whole way are left out."""
    by_node = defaultdict(list)
    for relation in relations:
        if kind := car_profile.restriction_kind(relation.tags):
            rule = Restriction(relation.ids("w", "from"), relation.ids("w", "to"), kind == "only")
            for node in relation.ids("n", "via"):
                by_node[node].append(rule)
    return by_node
