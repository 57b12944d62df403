"""Measures how far the matheuristic is ahead of the search alone, in paired runs with two workers.

python benchmarks/feedback.py SECONDS SEEDS FILE...
"""

import sys
from statistics import fmean, stdev

import darpmip


def compare(file: str, seconds: float, seed: int) -> float:
    """Print one pair of runs. Return the matheuristic's lead, in per cent of the search's cost."""
    instance = darpmip.read_instance(file)
    options = {"time_limit": seconds, "seed": seed, "workers": 2}
    alone = darpmip.solve(instance, method="heuristic", **options)
    combined = darpmip.solve(instance, method="matheuristic", **options)
    lead = 100 * (1 - combined.objective / alone.objective)
    gap = "none" if combined.gap is None else f"{combined.gap:.2%}"
    costs = f"{alone.objective:.2f} | {combined.objective:.2f}"
    print(f"| {file} | {seed} | {costs} | {lead:.2f}% | {gap} |", flush=True)
    return lead


def main(seconds: float, seeds: int, files: list[str]) -> None:
    print("| File | Seed | Search alone | Default | Ahead by | Certified gap |")
    leads = [compare(file, seconds, seed) for file in files for seed in range(seeds)]
    error = stdev(leads) / len(leads) ** 0.5
    print(f"{fmean(leads):.2f}% ahead (standard error {error:.2f}%)")


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
