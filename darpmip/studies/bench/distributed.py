"""Many solves on a cluster, one at a time on each worker, so that their times stay comparable."""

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
"""An instance and the options of `solve`, by name."""

MAX_LOSSES = 3  # by then it is probably the solve that brings its workers down


def solve_all(cluster: "Cluster", solves: Solves) -> Iterator[tuple[str, Result]]:
    """The results by name, as they come in. A solve whose worker is lost goes to another."""
    waiting, losses = deque(solves), Counter[str]()
    assigned: dict[str, str] = {}
    while waiting or cluster.jobs:
        if not cluster.jobs:
            cluster.await_workers()
        for worker, threads in cluster.workers().items():
            if waiting and worker not in cluster.jobs:
                assigned[worker] = name = waiting.popleft()
                instance, options = solves[name]
                own = {"workers": options["workers"] or threads}
                cluster.start(worker, _solve, instance, options | own)
        for worker, kind, content in sorted(cluster.messages(), key=lambda m: m.kind != "done"):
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


def _solve(line: "Channel", instance: Instance, options: dict[str, Any]) -> Result:
    asked = 0.0

    def give_up_if_cut(progress: Progress) -> None:
        nonlocal asked
        if progress.seconds > asked + 1:
            asked = progress.seconds
            if line.is_cut():
                raise SolverError("the benchmark was stopped")

    return solve_instance(instance, **options, on_progress=give_up_if_cut)
