"""Compares independent searches with searches on parts, on a local Dask cluster.

python benchmarks/cluster_parts.py FILE SECONDS WORKERS

Each Dask worker has one thread. With independent searches, the last fifth of the time belongs to
this process, which uses all cores.
"""

import math
import sys

from distributed import LocalCluster

import darpmip
from darpmip.methods.cluster import rounds


def main() -> None:
    instance = darpmip.read_instance(sys.argv[1])
    seconds, workers = float(sys.argv[2]), int(sys.argv[3])
    print(
        "| the workers | cost | iterations | seconds | status |\n| --- | ---: | ---: | ---: | --- |"
    )
    with LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        for name, min_requests in (("improve parts", 0), ("search independently", math.inf)):
            rounds.MIN_REQUESTS = min_requests
            result = darpmip.solve(
                instance, time_limit=seconds, scheduler=cluster.scheduler_address
            )
            figures = f"{result.objective:,.0f} | {result.iterations:,} | {result.seconds:.1f}"
            print(f"| {name} | {figures} | {result.status} |", flush=True)


if __name__ == "__main__":
    main()
