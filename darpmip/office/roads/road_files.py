"""Read a road network from a file in GraphML or in a format of OpenStreetMap."""

import functools
from pathlib import Path

from darpmip.office.roads.extract import Extract, extract_format, file_version
from darpmip.office.roads.graphml import read_graphml
from darpmip.office.roads.network import RoadNetwork
from darpmip.office.roads.osm import read_osm


def read_road_network(path: Path, speed: float | None) -> RoadNetwork:
    """Return the file's road network. `speed`, in km/h, is for the streets that state none."""
    return _read_cached(path, extract_format(path), speed, file_version(path))


@functools.lru_cache(maxsize=1)
def _read_cached(
    path: Path, file_format: str | None, speed: float | None, _version: object
) -> RoadNetwork:
    """Read the network and keep it, since the report needs it again.

    `_version` is part of the cache's key, so that a file that has changed is read anew.
    """
    if file_format is None:
        return read_graphml(path, speed)
    return read_osm(Extract(path, file_format), speed)
