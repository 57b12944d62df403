"""Measures time, memory and cost on large instances, each in a fresh process. Needs Linux.

python benchmarks/scaling.py SECONDS FILE...
"""

import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import darpmip

COLUMNS = ("requests", "first complete plan", "iterations a second", "memory", "cost", "wall time")


def peak_megabytes() -> float:
    """Return the peak memory of this process plus that of its children, which run the solver."""
    children = " ".join(
        file.read_text() for file in Path("/proc/self/task").glob("*/children")
    ).split()
    statuses = "".join(Path(f"/proc/{pid}/status").read_text() for pid in ["self", *children])
    return sum(map(int, re.findall(r"VmHWM:\s*(\d+)", statuses))) / 1000


def measure(file: Path, seconds: float) -> str:
    """Solve a file, and return its row of the table. Times include imports and reading the file."""
    started = time.monotonic()
    instance = darpmip.read_instance(file)
    result = darpmip.solve(instance, time_limit=seconds, workers=2)
    taken = time.monotonic() - started
    result.save(file.with_suffix(".plan.json"))
    overhead = taken - result.seconds
    complete = [step.seconds + overhead for step in result.history if not step.shortfall]
    cells = (
        f"{len(instance.requests):,}",
        f"{complete[0]:.1f} s" if complete else "never",
        f"{result.iterations / result.seconds:,.0f}",
        f"{peak_megabytes():.0f} MB",
        f"{result.objective:,.0f}",
        f"{taken:.1f} s",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    print(f"| {' | '.join(COLUMNS)} |\n|{' ---: |' * len(COLUMNS)}")
    for file in sys.argv[2:]:
        with ProcessPoolExecutor(1) as process:
            print(process.submit(measure, Path(file), float(sys.argv[1])).result(), flush=True)


if __name__ == "__main__":
    main()
