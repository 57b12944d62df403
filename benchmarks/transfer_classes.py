"""Compares the matheuristic with the DARPT paper's two searches, on generated days of 100 requests.

    python benchmarks/transfer_classes.py FOLDER SECONDS

A class is named by the percentage of requests that go from region A to B, and by whether rides and
transfers have limits. The plans are kept in FOLDER, so the script can resume.
"""

import itertools
import math
import sys
from pathlib import Path

import darpmip

# The method with which each search runs
METHODS = {"lns": "matheuristic", "hub-sa": "heuristic", "hub-alns": "heuristic"}
LIMITS = {"limits": {}, "free": {"max_ride": math.inf, "min_transfer": 0}}


def main():
    folder, seconds = Path(sys.argv[1]), float(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    print("| class | matheuristic | hub-sa | hub-alns | ahead by |\n| --- |" + " ---: |" * 4)
    for limits, share in itertools.product(LIMITS, (50, 75, 100)):
        name = f"{share}-{limits}"
        instance = darpmip.generate("darpt", requests=100, one_way=share / 100, **LIMITS[limits])
        darpmip.write_instance(instance, folder / f"{name}.json")
        costs = []
        for heuristic, method in METHODS.items():
            if not (file := folder / f"{name}.{heuristic}.json").exists():
                result = darpmip.solve(
                    instance, heuristic=heuristic, method=method, time_limit=seconds, workers=2
                )
                if result.interrupted:
                    return
                result.save(file)
            plan = darpmip.read_plan(file)
            costs.append(plan.objective if darpmip.check(instance, plan).ok else math.inf)
        cells = " | ".join(f"{cost:,.1f}" for cost in costs)
        print(f"| {name} | {cells} | {1 - costs[0] / min(costs[1:]):z.1%} |", flush=True)


if __name__ == "__main__":
    main()
