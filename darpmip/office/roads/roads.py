"""Road networks from files, whose format is told from the content."""

import functools
import re
from pathlib import Path

from darpmip.io.files import glimpse
from darpmip.office.roads.graphml import read_graphml
from darpmip.office.roads.osm import read_osm
from darpmip.office.roads.streets import Streets


def read_streets(path: Path, speed: float | None) -> Streets:
    """`speed` in km/h is for the streets that state none."""
    head, text = glimpse(path)
    form = (
        "pbf" if b"OSMHeader" in head[:32] else "osm" if re.search(r"<osm\b", text[:999]) else None
    )
    status = path.stat()
    return _read(path, form, speed, (status.st_ino, status.st_ctime_ns, status.st_size))


@functools.lru_cache(maxsize=1)
def _read(path: Path, form: str | None, speed: float | None, _version: object) -> Streets:
    """Kept, since the report needs the network again."""
    return read_osm(path, form, speed) if form else read_graphml(path, speed)
