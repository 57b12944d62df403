"""How far the matheuristic is ahead of the search alone, in paired runs with two workers.

python benchmarks/feedback.py SECONDS SEEDS FILE...
"""

import sys
from statistics import fmean, stdev

import darpmip


def lead(instance: darpmip.Instance, seconds: float, seed: int) -> tuple[float, float]:
    """In per cent of the search's cost: the lead, and what the covering model itself gained."""
    alone, joined = (
        darpmip.solve(instance, method=method, time_limit=seconds, seed=seed, workers=2)
        for method in ("heuristic", "matheuristic")
    )
    gain = joined.phases["covering"].gain if "covering" in joined.phases else 0.0
    return 100 * (1 - joined.objective / alone.objective), 100 * gain / alone.objective


def main(seconds: float, seeds: int, files: list[str]) -> None:
    pairs = []
    for file in files:
        for seed in range(seeds):
            pairs.append(lead(darpmip.read_instance(file), seconds, seed))
            print(f"{file} seed {seed}: {pairs[-1][0]:.2f}% ahead, {pairs[-1][1]:.2f}% gained")
    leads, gains = zip(*pairs, strict=True)
    error = stdev(leads) / len(leads) ** 0.5
    print(f"{fmean(leads):.2f}% ahead (standard error {error:.2f}%), {fmean(gains):.2f}% gained")


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
