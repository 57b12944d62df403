"""Measures the default's certified gap, or what reduced-cost fixing gains in the exact method.

python benchmarks/bounds.py quick SECONDS FILE...
python benchmarks/bounds.py fixing SECONDS FILE...
"""

import sys
from unittest import mock

import darpmip
from darpmip.methods.exact import fixing

START_ITERATIONS = 300_000


def default_gap(file: str, seconds: float) -> str:
    result = darpmip.solve(darpmip.read_instance(file), time_limit=seconds, workers=2)
    gap = "none" if result.gap is None else f"{result.gap:.0%}"
    return f"{result.objective:.2f} | {gap}"


def without_and_with_fixing(file: str, seconds: float) -> str:
    """Run the exact method twice on one worker, from the same plan."""
    instance = darpmip.read_instance(file)
    start = darpmip.solve(instance, method="heuristic", iterations=START_ITERATIONS, workers=1).plan
    options = {"iterations": 20_000, "workers": 1, "time_limit": seconds, "start": start}
    with mock.patch.object(fixing, "MAX_GAP_IN_REQUESTS", -1.0):
        without = darpmip.solve(instance, method="exact", **options)
    results = without, darpmip.solve(instance, method="exact", **options)
    return " | ".join(
        f"{result.seconds:.1f} s" if result.status == "optimal" else f"bound {result.bound:.2f}"
        for result in results
    )


if __name__ == "__main__":
    measure = {"quick": default_gap, "fixing": without_and_with_fixing}[sys.argv[1]]
    for name in sys.argv[3:]:
        print(f"| {name} | {measure(name, float(sys.argv[2]))} |", flush=True)
