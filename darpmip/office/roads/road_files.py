"""Read a road network from a file in GraphML or in a format of OpenStreetMap."""

import functools
import re
from pathlib import Path

from darpmip.io.files import read_head
from darpmip.office.roads.graphml import read_graphml
from darpmip.office.roads.osm import read_osm
from darpmip.office.roads.streets import RoadNetwork


def read_road_network(path: Path, speed: float | None) -> RoadNetwork:
    """Return the file's road network. `speed`, in km/h, is for the streets that state none."""
    file_format = _detect_format(path)
    status = path.stat()
    version = (status.st_ino, status.st_ctime_ns, status.st_size)
    return _read_cached(path, file_format, speed, version)


def _detect_format(path: Path) -> str:
    """Return "pbf", "osm" or "graphml", according to how the file begins."""
    first_bytes, text = read_head(path)
    if b"OSMHeader" in first_bytes[:32]:
        return "pbf"
    return "osm" if re.search(r"<osm\b", text[:999]) else "graphml"


@functools.lru_cache(maxsize=1)
def _read_cached(
    path: Path, file_format: str, speed: float | None, _version: object
) -> RoadNetwork:
    """Read the network and keep it, since the report needs it again.

    `_version` is part of the cache's key, so that a file that has changed is read anew.
    """
    if file_format == "graphml":
        return read_graphml(path, speed)
    return read_osm(path, file_format, speed)
