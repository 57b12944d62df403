"""Measures how far the matheuristic is ahead of the search alone, in paired runs with two workers.

python benchmarks/feedback.py SECONDS SEEDS FILE...
"""

import sys
from statistics import fmean, stdev

import darpmip


def compare(instance: darpmip.Instance, seconds: float, seed: int) -> tuple[float, float]:
    """Return the matheuristic's lead, and the gain of the covering model's own solutions.

    Both are in per cent of the cost that the search reaches alone.
    """
    options = {"time_limit": seconds, "seed": seed, "workers": 2}
    alone = darpmip.solve(instance, method="heuristic", **options)
    combined = darpmip.solve(instance, method="matheuristic", **options)
    gain = combined.phases["covering"].gain if "covering" in combined.phases else 0.0
    return 100 * (1 - combined.objective / alone.objective), 100 * gain / alone.objective


def main(seconds: float, seeds: int, files: list[str]) -> None:
    leads = []
    gains = []
    for file in files:
        for seed in range(seeds):
            lead, gain = compare(darpmip.read_instance(file), seconds, seed)
            print(f"{file} seed {seed}: {lead:.2f}% ahead, {gain:.2f}% gained")
            leads.append(lead)
            gains.append(gain)
    error = stdev(leads) / len(leads) ** 0.5
    print(f"{fmean(leads):.2f}% ahead (standard error {error:.2f}%), {fmean(gains):.2f}% gained")


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
