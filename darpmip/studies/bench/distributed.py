"""Runs many solves on a cluster, one at a time on each worker, so that their times compare."""

import logging
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from darpmip.methods.monitor import Progress
from darpmip.methods.result import Result
from darpmip.methods.solving import solve_instance
from darpmip.problem.errors import SolverError
from darpmip.problem.instance import Instance

if TYPE_CHECKING:
    from darpmip.methods.cluster.connection import Channel, Cluster

logger = logging.getLogger("darpmip")

Solves = Mapping[str, tuple[Instance, dict[str, Any]]]
"""Solves map the name of each solve to its instance and its options for `darpmip.solve`."""

MAX_LOSSES = 3  # a solve that has lost this many workers is probably what brings them down
CHECK_EVERY = 1.0  # seconds between a worker's checks whether the benchmark was stopped


def solve_all(cluster: "Cluster", solves: Solves) -> Iterator[tuple[str, Result]]:
    """Yield each solve's name and result as it ends. A lost worker's solve goes to another."""
    waiting = deque(solves)
    losses = Counter[str]()  # by solve, the number of workers that were lost while running it
    assigned: dict[str, str] = {}  # by worker, the name of its solve
    while waiting or cluster.jobs:
        if not cluster.jobs:
            cluster.wait_for_workers()
        for worker, threads in cluster.workers().items():
            if waiting and worker not in cluster.jobs:
                assigned[worker] = waiting.popleft()
                instance, options = solves[assigned[worker]]
                options = options | {"workers": options["workers"] or threads}
                cluster.start(worker, _solve_on_worker, instance, options)
        # Results come first, so that the caller can save them before a failure is raised.
        messages = sorted(cluster.messages(), key=lambda message: message.kind != "done")
        for worker, kind, content in messages:
            name = assigned[worker]
            if kind == "done":
                yield name, content
            elif kind == "failed":
                raise content
            else:
                losses[name] += 1
                if losses[name] == MAX_LOSSES:
                    raise SolverError(f"{name}: {MAX_LOSSES} workers were lost while running it")
                logger.warning("The worker %s is gone; %s will be run again.", worker, name)
                waiting.appendleft(name)


def _solve_on_worker(channel: "Channel", instance: Instance, options: dict[str, Any]) -> Result:
    last_check = 0.0

    def stop_if_cancelled(progress: Progress) -> None:
        nonlocal last_check
        if progress.seconds > last_check + CHECK_EVERY:
            last_check = progress.seconds
            if channel.is_cancelled():
                raise SolverError("the benchmark was stopped")

    return solve_instance(instance, **options, on_progress=stop_if_cancelled)
