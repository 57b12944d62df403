"""Measures `darpmip solve` on large instances, from the command's start to its end. Needs Linux.

python benchmarks/scaling.py SECONDS "FILE [FLAG...]"...

Each instance is solved twice, with two workers: without any search, which times the first plan,
and within the time limit. Both runs read the instance, and check and write the plan.
"""

import contextlib
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import darpmip

COLUMNS = (
    *("requests", "first plan", "its cost", "limit", "wall time"),
    *("iterations a second", "memory", "cost", "status"),
)
POLL_SECONDS = 0.05


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the sum of the peaks of all its processes
    iterations: int
    plan: darpmip.Plan


def note_peaks(process: int, peaks: dict[int, int]) -> None:
    """Record the peak memory in kilobytes of a process and of its descendants, while they last."""
    with contextlib.suppress(OSError):
        folder = Path(f"/proc/{process}")
        for peak in re.findall(r"VmHWM:\s*(\d+)", (folder / "status").read_text()):
            peaks[process] = int(peak)
        for file in folder.glob("task/*/children"):
            for child in file.read_text().split():
                note_peaks(int(child), peaks)


def run(words: list[str]) -> Run:
    """Run `darpmip solve` with these arguments."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "output").open("w+") as output:
        plan = Path(folder, "plan.json")
        command = [sys.executable, "-m", "darpmip", "solve", "--workers", "2", "--verbose"]
        started = time.monotonic()
        process = subprocess.Popen([*command, "-o", plan, *words], stdout=output)
        peaks: dict[int, int] = {}
        while process.poll() is None:
            note_peaks(process.pid, peaks)
            time.sleep(POLL_SECONDS)
        seconds = time.monotonic() - started
        output.seek(0)
        (iterations,) = re.findall(r"([\d,]+) iterations", output.read())
        megabytes = sum(peaks.values()) * 1024 / 1e6
        return Run(seconds, megabytes, int(iterations.replace(",", "")), darpmip.read_plan(plan))


def measure(words: list[str], seconds: str) -> str:
    """Return an instance's row of the table. Its iterations count for the whole wall time."""
    first = run([*words, "--iterations", "0"])
    whole = run([*words, "--time-limit", seconds])
    served = {stop.request for route in whole.plan.routes for stop in route.stops} - {None}
    cells = (
        f"{len(served) + len(whole.plan.unserved):,}",
        f"{first.seconds:.1f} s",
        f"{first.plan.objective:,.0f}",
        f"{seconds} s",
        f"{whole.seconds:.1f} s",
        f"{whole.iterations / whole.seconds:,.0f}",
        f"{whole.megabytes:,.0f} MB",
        f"{whole.plan.objective:,.0f}",
        f"{first.plan.status}, then {whole.plan.status}",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    print(f"| {' | '.join(COLUMNS)} |\n|{' ---: |' * len(COLUMNS)}")
    for arguments in sys.argv[2:]:
        print(measure(shlex.split(arguments), sys.argv[1]), flush=True)


if __name__ == "__main__":
    main()
