"""Read the nodes, ways and relations of an extract of OpenStreetMap, with the library osmium.

These are OpenStreetMap's words: a node is a point, a way is a line through nodes, and a relation
is a group of either. Each has tags. The file is read once for each kind, so their order in it does
not matter: the Overpass API writes ways before nodes. Editors give new objects negative ids.
"""

import contextlib
import functools
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import osmium

from darpmip.io.files import read_head
from darpmip.office.roads.places import Point
from darpmip.problem.errors import InputError

Tags = dict[str, str]


class Node(NamedTuple):
    """A Node is a point of the map that has tags."""

    id: int
    tags: Tags
    point: Point


class Way(NamedTuple):
    """A Way is a line of the map."""

    id: int
    tags: Tags
    nodes: list[int]  # their ids
    points: list[Point | None]  # the position of each node, or None if the extract lacks it

    def parts(self) -> Iterator[tuple[list[int], list[Point]]]:
        """Yield the nodes and the points of each unbroken part that lies within the extract."""
        nodes: list[int] = []
        points: list[Point] = []
        # The added node without a point ends the last part.
        for node, point in zip([*self.nodes, 0], [*self.points, None], strict=True):
            if point is None:
                if len(nodes) > 1:
                    yield nodes, points
                nodes, points = [], []
            elif not nodes or node != nodes[-1]:
                nodes.append(node)
                points.append(point)


class Member(NamedTuple):
    """A Member is an object in a relation."""

    kind: str  # "n" for a node, "w" for a way or "r" for a relation
    id: int
    role: str


class Relation(NamedTuple):
    """A Relation groups objects, such as the ways around a lake or those of a forbidden turn."""

    tags: Tags
    members: list[Member]

    def ids(self, kind: str, *roles: str) -> list[int]:
        """Return the ids of the members of this kind that have one of the roles."""
        return [each.id for each in self.members if each.kind == kind and each.role in roles]


def extract_format(path: Path) -> str | None:
    """Return "pbf" or "osm" according to how the file begins, or None if it is no extract."""
    first_bytes, text = read_head(path)
    if b"OSMHeader" in first_bytes[:32]:
        return "pbf"
    return "osm" if re.search(r"<osm\b", text[:999]) else None


def file_version(path: Path) -> object:
    """Return a value that changes with the file, as a key for caching what was read from it."""
    status = path.stat()
    return status.st_ino, status.st_ctime_ns, status.st_size


class Extract:
    """An Extract is a file of OpenStreetMap whose `file_format` is "pbf" or "osm"."""

    def __init__(self, path: Path, file_format: str) -> None:
        self.path = path
        self._file = osmium.io.File(str(path.resolve()), file_format)
        self._positions = osmium.index.create_map("flex_mem")
        self._locator = osmium.NodeLocationsForWays(self._positions)
        self._locator.ignore_errors()
        with self._reading(), osmium.io.Reader(self._file, osmium.osm.NODE) as reader:
            osmium.apply(reader, self._locator)

    def nodes(self, *keys: str) -> Iterator[Node]:
        """Yield the nodes that have a tag with one of the keys."""
        with self._reading():
            for node in self._objects(osmium.osm.NODE, osmium.filter.KeyFilter(*keys)):
                if node.location.valid():
                    yield Node(node.id, dict(node.tags), (node.lon, node.lat))

    def ways(self, *keys: str) -> Iterator[Way]:
        """Yield the ways that have a tag with one of the keys."""
        with self._reading():
            has_key = osmium.filter.KeyFilter(*keys)
            yield from map(self._way, self._objects(osmium.osm.WAY, has_key, self._locator))

    def ways_by_id(self, ids: Collection[int]) -> dict[int, Way]:
        """Return those of the ways with these ids that the extract has."""
        if not ids:
            return {}
        wanted = set(ids)
        with self._reading():
            # The library's filter is much faster than the test below, but takes no negative ids.
            filters = [osmium.filter.IdFilter(wanted)] if min(wanted) > 0 else []
            ways = self._objects(osmium.osm.WAY, *filters, self._locator)
            return {way.id: self._way(way) for way in ways if way.id in wanted}

    def relations(self, *types: str) -> Iterator[Relation]:
        """Yield the relations whose tag `type` is one of these."""
        with self._reading():
            has_type = osmium.filter.TagFilter(*(("type", name) for name in types))
            for relation in self._objects(osmium.osm.RELATION, has_type):
                members = [Member(each.type, each.ref, each.role) for each in relation.members]
                yield Relation(dict(relation.tags), members)

    def _objects(self, kind: Any, *filters: Any) -> Iterator[Any]:
        """Yield the library's objects of one kind. Each is valid only until the next is read."""
        processor: Any = osmium.FileProcessor(self._file, kind)
        for each in filters:
            processor.with_filter(each)
        return (found for found in processor if found.visible)

    def _way(self, way: Any) -> Way:
        nodes = []
        points: list[Point | None] = []
        for node in way.nodes:
            nodes.append(node.ref)
            location = node.location
            if location.valid():
                points.append((location.lon, location.lat))
            else:
                points.append(self._new_nodes.get(node.ref) if node.ref < 0 else None)
        return Way(way.id, dict(way.tags), nodes, points)

    @functools.cached_property
    def _new_nodes(self) -> dict[int, Point]:
        """Return the positions of the nodes with negative ids, which the library does not keep."""
        return {
            node.id: (node.lon, node.lat)
            for node in self._objects(osmium.osm.NODE)
            if node.id < 0 and node.location.valid()
        }

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The library has several types of error for a damaged file.
            raise InputError(f"{self.path}: not a readable OpenStreetMap file: {error}") from None
