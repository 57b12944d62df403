"""Compares the search on one generated day, given by coordinates and by matrices. Uses two workers.

    python benchmarks/matrices.py REQUESTS SECONDS SEEDS

The matrices are rounded to six decimals, so they break the triangle inequality a little. In the
`one-way` pair, each entry is also off by up to a millionth, so that the matrices are asymmetric.
"""

import sys
from statistics import fmean

import numpy as np

import darpmip


def with_matrices(day: darpmip.Instance, noise: float) -> darpmip.Instance:
    """Return the day with matrices, whose entries are raised by up to the share `noise`."""
    content = day.model_dump()
    index = {}  # the row of each point
    for vehicle in content["vehicles"]:
        for end in ("start", "end"):
            vehicle[end] = index.setdefault(vehicle[end], len(index))
    for request in content["requests"]:
        for stop in (request["pickup"], request["dropoff"]):
            stop["at"] = index.setdefault(stop["at"], len(index))
    points = np.array(list(index))
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    distance *= 1 + noise * np.random.default_rng(0).random(distance.shape)
    matrices = {"time": distance / (day.travel.speed or 1.0), "distance": distance}
    content["travel"] = {name: matrix.round(6).tolist() for name, matrix in matrices.items()}
    return darpmip.Instance(**content)


def main(requests: int, seconds: float, seeds: int) -> None:
    day = darpmip.generate(requests=requests)
    forms = {
        "coordinates": day,
        "symmetric": with_matrices(day, noise=0),
        "one-way": with_matrices(day, noise=1e-6),
    }
    results = {name: [] for name in forms}
    for seed in range(seeds):
        for name, instance in forms.items():
            results[name].append(darpmip.solve(instance, time_limit=seconds, seed=seed, workers=2))
    for name, runs in results.items():
        cost = fmean(run.objective for run in runs)
        rate = fmean(run.iterations / run.seconds for run in runs)
        print(f"{name}: cost {cost:.1f}, {rate:,.0f} iterations a second")


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
