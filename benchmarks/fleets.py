"""Vehicles and distance against the records, from the runs of `darpmip bench` or of a peer.

python benchmarks/fleets.py FOLDER
"""

import csv
import sys
from pathlib import Path
from statistics import fmean

from darpmip.io.pdptw import FIXED_COST


def main(folder: Path) -> None:
    runs = list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))
    complete = [run for run in runs if not int(run["unserved"])]
    used = known = 0.0
    gaps = []
    for run in complete:
        vehicles, distance = divmod(float(run["objective"]), FIXED_COST)
        fewest, least = divmod(float(run["reference"]), FIXED_COST)
        used, known = used + vehicles, known + fewest
        gaps += [100 * (distance / least - 1)] * (vehicles == fewest)
        beaten = float(run["objective"]) < float(run["reference"]) - 0.01
        record = f"{fewest:.0f}, {least:.2f}" + " (beaten)" * beaten
        print(f"{run['file']}: {vehicles:.0f}, {distance:.2f} against {record}")
    print(f"{len(complete)} of {len(runs)} complete")
    print(f"{used:.0f} vehicles against {known:.0f}: {100 * (used / known - 1):+.2f}%")
    if gaps:
        print(f"distance on the {len(gaps)} with an equal fleet: {fmean(gaps):+.2f}%")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
