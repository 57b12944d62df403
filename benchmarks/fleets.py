"""Compares the vehicles and the distance of pickup-and-delivery runs with the best known values.

    python benchmarks/fleets.py FOLDER

FOLDER holds the `runs.csv` of `darpmip bench --reference` or of `fleet_peers.py`. On these
instances, an objective is the distance plus a large fixed cost for each vehicle.
"""

import csv
import sys
from pathlib import Path
from statistics import fmean

from darpmip.io.pdptw import FIXED_COST
from darpmip.studies.bench.tables import ROUNDING


def main(folder: Path) -> None:
    runs = list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))
    complete = [run for run in runs if not int(run["unserved"])]
    total_vehicles = 0.0
    total_record_vehicles = 0.0
    gaps = []  # in distance, where the number of vehicles equals the record's
    for run in complete:
        objective, reference = float(run["objective"]), float(run["reference"])
        vehicles, distance = divmod(objective, FIXED_COST)
        record_vehicles, record_distance = divmod(reference, FIXED_COST)
        total_vehicles += vehicles
        total_record_vehicles += record_vehicles
        if vehicles == record_vehicles:
            gaps.append(100 * (distance / record_distance - 1))
        record = f"{record_vehicles:.0f}, {record_distance:.2f}"
        if objective < reference - ROUNDING:
            record += " (beaten)"
        print(f"{run['file']}: {vehicles:.0f}, {distance:.2f} against {record}")
    print(f"{len(complete)} of {len(runs)} complete")
    excess = 100 * (total_vehicles / total_record_vehicles - 1)
    print(f"{total_vehicles:.0f} vehicles against {total_record_vehicles:.0f}: {excess:+.2f}%")
    if gaps:
        print(f"distance on the {len(gaps)} with an equal fleet: {fmean(gaps):+.2f}%")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
