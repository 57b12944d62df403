"""Measures how long the commands take on a small instance, beside the import of Numba.

python benchmarks/start_up.py [--compile]

Each time is the median of several runs, which take turns. With --compile, the solves are instead
timed from an empty cache, and once again, with their processor time and the memory of the largest
process. Needs Linux.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS = 5
INSTANCES = Path(__file__).parents[1] / "instances"
EXAMPLE = INSTANCES / "darp-30.json"
SHEETS = (INSTANCES / "trips.csv", "--fleet", INSTANCES / "fleet.csv", "--speed", "30")
DARPMIP = ("-m", "darpmip")
SOLVE = (*DARPMIP, "solve", "--iterations", "1")


def run(arguments: tuple[str | Path, ...], **variables: str) -> tuple[float, float, float]:
    """Run Python with these arguments and variables. Return its seconds, CPU seconds and MB."""
    # An installed package has its bytecode on disk.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    started = time.monotonic()
    process = subprocess.Popen(
        [sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {process.args}")
    return time.monotonic() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def print_start_up(folder: Path) -> None:
    plan = folder / "plan.json"
    commands = {
        "import numba": ("-c", "import numba"),
        "--help": (*DARPMIP, "--help"),
        "check": (*DARPMIP, "check", EXAMPLE, plan),
        "solve": (*SOLVE, EXAMPLE),
        "solve, spreadsheet": (*SOLVE, *SHEETS),
    }
    run((*SOLVE, EXAMPLE, "-o", plan))
    rounds = [[run(command)[0] for command in commands.values()] for _ in range(1 + RUNS)]
    # The first round fills the caches.
    medians = [statistics.median(seconds) for seconds in zip(*rounds[1:], strict=True)]
    for name, seconds in zip(commands, medians, strict=True):
        print(f"| {name} | {seconds:.2f} s | {seconds / medians[0]:.1f} |")


def print_compilation(folder: Path) -> None:
    for name, source in (("json", (EXAMPLE,)), ("spreadsheet", SHEETS)):
        runs = [run((*SOLVE, *source), NUMBA_CACHE_DIR=str(folder / name)) for _ in range(2)]
        print(
            f"| {name} |", *("{:.1f} s, CPU {:.1f} s, {:.0f} MB |".format(*each) for each in runs)
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (print_compilation if "--compile" in sys.argv else print_start_up)(Path(scratch))
