"""Compares the distances on an extract's roads with those of a real OSRM, for random pairs.

python benchmarks/roads.py EXTRACT.osm.pbf OSRM_FOLDER [SMALL_COMPONENT_SIZE]

OSRM_FOLDER has `bin` and `share/profiles`, as in the wheel osrm-bindings. The server is started on
loopback, and tests/support/osrm.py explains the size. Both ends of each pair are drawn evenly
from the box around the extract's roads.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from darpmip.network.matrices import great_circles
from darpmip.office.roads.osrm_server import Server
from darpmip.office.roads.road_files import read_road_network

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.osrm import real_osrm

PAIRS = 1000
WORST_LISTED = 10
SAME_SNAP_METRES = 5


def print_differences(title: str, ours: np.ndarray, theirs: np.ndarray) -> None:
    metres = np.abs(ours - theirs)
    shares = metres / np.maximum(theirs, 1)
    print(
        f"{title}, {len(ours)} pairs: median {np.median(metres):.0f} m ({np.median(shares):.1%}), "
        f"95th percentile {np.quantile(metres, 0.95):.0f} m ({np.quantile(shares, 0.95):.1%})"
    )


def compare(extract: Path, url: str) -> None:
    network = read_road_network(extract, speed=None)
    server = Server(url)
    corners = network.junctions.min(axis=0), network.junctions.max(axis=0)
    pairs = np.random.default_rng(0).uniform(*corners, size=(PAIRS, 2, 2)).round(6)
    rows = []
    for pair in pairs:
        places = [(longitude, latitude) for longitude, latitude in pair.tolist()]
        snaps = network.snap(places)
        minutes, km = network.matrices(snaps)
        (block,) = server.table_blocks(places, rows=[0], columns=[1])
        reply = block.reply
        their_snaps = np.array([reply.sources[0].location, reply.destinations[0].location])
        apart = 1000 * great_circles(np.array([snap.point for snap in snaps]), their_snaps).max()
        theirs = reply.distances[0][0], reply.durations[0][0]
        by_water = any("water" in snap.doubt for snap in snaps)
        rows.append((1000 * km[0, 1], 60 * minutes[0, 1], *theirs, apart, by_water))
    metres, seconds, their_metres, their_seconds, apart, by_water = np.array(rows, float).T

    print(f"No path: {np.isnan(metres).sum()} here, {np.isnan(their_metres).sum()} in OSRM")
    both = ~np.isnan(metres + their_metres)
    print(f"OSRM's median distance: {np.median(their_metres[both]):.0f} m")
    print_differences("All", metres[both], their_metres[both])
    unwarned = both & (by_water == 0)
    print_differences("Without a warning about water", metres[unwarned], their_metres[unwarned])
    alike = both & (apart < SAME_SNAP_METRES)
    print_differences("Both ends snapped alike", metres[alike], their_metres[alike])
    timed = both & (their_seconds > 0)
    print(f"Our time over OSRM's: median {np.median(seconds[timed] / their_seconds[timed]):.2f}")
    for index in np.argsort(-np.abs(metres - their_metres))[:WORST_LISTED]:
        ends = " to ".join(f"{latitude},{longitude}" for longitude, latitude in pairs[index])
        print(
            f"{ends}: {metres[index]:.0f} m here, {their_metres[index]:.0f} m in OSRM; "
            f"the snaps are {apart[index]:.0f} m apart"
            + (", with a warning about water" if by_water[index] else "")
        )


if __name__ == "__main__":
    extract, home = map(Path, sys.argv[1:3])
    size = int(sys.argv[3]) if sys.argv[3:] else 100
    with (
        tempfile.TemporaryDirectory() as folder,
        real_osrm(home, extract, Path(folder), small_component_size=size) as url,
    ):
        compare(extract, url)
