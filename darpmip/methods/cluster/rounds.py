"""Spreads the solve of a large instance over a cluster, by decomposition.

On such an instance, no single search comes near its end, so independent ones (`islands`) would only
repeat each other's work. Instead this machine builds a first solution. In each *round* it cuts the
solution into parts afresh (`parts`), each Dask worker improves one of them (`part_search`), and
their tours are joined. The part of a worker that is lost or late keeps the tours last reported.
"""

import logging
import math
import random
from typing import TYPE_CHECKING

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.decomposition import MIN_ROUTES
from darpmip.methods.cluster.part_search import PartReport, Stage, improve_part
from darpmip.methods.cluster.parts import Part, can_split, join_parts, split_into_parts
from darpmip.methods.monitor import Monitor
from darpmip.methods.settings import Settings
from darpmip.network.network import Solution, Tours
from darpmip.problem.instance import Instance

if TYPE_CHECKING:
    from darpmip.methods.cluster.connection import Cluster

logger = logging.getLogger("darpmip")

MIN_REQUESTS = 2000  # A smaller instance is solved by islands.
MIN_ROUNDS = 2
MAX_ROUNDS = 200
# A round is long enough for this many iterations for each request, at a thread's usual speed.
EFFORT = 80
NOMINAL_ITERATIONS_PER_SECOND = 60_000
# It also lasts several times as long as this machine takes to cut, send and join the parts.
MIN_ROUND_SECONDS = 2.0
MIN_ROUND_SECONDS_PER_REQUEST = 0.0003
# A worker is late if it needs this share of its time more, and these seconds on top.
GRACE_SHARE = 0.25
GRACE_SECONDS = 2.0


def suits_rounds(instance: Instance, settings: Settings, workers: int) -> bool:
    """Tell whether a cluster of this many workers should solve an instance in parts."""
    is_large = len(instance.requests) >= MIN_REQUESTS and len(instance.vehicles) >= 2 * MIN_ROUTES
    return is_large and workers > 1 and settings.heuristic == "lns" and can_split(instance)


def run_rounds(
    cluster: "Cluster",
    settings: Settings,
    monitor: Monitor,
    fitter: Fitter,
    start: Tours | None,
    deadline: float,
) -> bool:
    """Improve a solution on the cluster until the budget is spent, and leave it in the monitor.

    Return False if no worker was left before then.
    """
    with monitor.timing("construction"):
        fitter.fit(start or [()] * fitter.network.vehicles)
        solution = fitter.construct(lambda: monitor.interrupted)
        monitor.record_solution(solution, "construction")

    rounds = _Rounds(cluster, settings, monitor, fitter, deadline)
    for number in range(rounds.count):
        if monitor.interrupted or monitor.seconds >= deadline:
            break
        if not (workers := rounds.idle_workers()):
            cluster.stop_jobs()
            return False
        solution = rounds.play(solution, workers, Stage(number, rounds.count))
        monitor.record_solution(solution, "parts")
    cluster.stop_jobs()
    return True


class _Rounds:
    """_Rounds holds what all rounds share.

    `threads` has an entry for each worker that still takes part. One that joins later is left out,
    since it has not compiled the search.
    """

    def __init__(
        self,
        cluster: "Cluster",
        settings: Settings,
        monitor: Monitor,
        fitter: Fitter,
        deadline: float,
    ) -> None:
        self.cluster = cluster
        self.settings = settings
        self.monitor = monitor
        self.fitter = fitter
        self.deadline = deadline
        self.rng = random.Random(settings.seed)
        self.threads = {
            worker: settings.requested_workers or threads
            for worker, threads in cluster.workers().items()
        }
        self.count = self._affordable_rounds()

    def idle_workers(self) -> list[str]:
        """Return the workers that can take a part, those with the most threads first."""
        alive = self.cluster.workers()
        idle = [each for each in self.threads if each in alive and each not in self.cluster.jobs]
        return sorted(idle, key=lambda worker: -self.threads[worker])

    def play(self, solution: Solution, workers: list[str], stage: Stage) -> Solution:
        """Have the workers improve the parts of a solution, and return the joined solution."""
        monitor = self.monitor
        started = monitor.seconds
        seconds = (self.deadline - started) / (stage.rounds - stage.number)
        routes = sum(map(bool, solution.tours))
        shares = [self.threads[worker] for worker in workers[: max(2, routes // MIN_ROUTES)]]
        split = split_into_parts(monitor.network, solution.tours, shares, self.rng)
        parts = dict(zip(workers, split, strict=False))
        for worker, part in parts.items():
            settings = self._settings_for(worker, part, stage)
            seconds_left = started + seconds - monitor.seconds
            self.cluster.start(worker, improve_part, part, settings, stage, seconds_left)

        late = started + (1 + GRACE_SHARE) * seconds + GRACE_SECONDS
        reports = self._collect_reports(set(parts), until=min(late, self.deadline + GRACE_SECONDS))
        for _ in reports:
            monitor.add_time("parts", monitor.seconds - started)
        improved = ((parts[worker], report.tours) for worker, report in reports.items())
        return self.fitter.fit(join_parts(solution.tours, improved))

    def _affordable_rounds(self) -> int:
        requests = self.monitor.network.requests
        rounds = (self.settings.iterations or math.inf) / (EFFORT * requests)
        if self.settings.iterations is None:
            speed = NOMINAL_ITERATIONS_PER_SECOND * max(1, sum(self.threads.values()))
            shortest = max(MIN_ROUND_SECONDS, MIN_ROUND_SECONDS_PER_REQUEST * requests)
            seconds = self.deadline - self.monitor.seconds
            rounds = seconds / max(EFFORT * requests / speed, shortest)
        return round(min(max(rounds, MIN_ROUNDS), MAX_ROUNDS))

    def _settings_for(self, worker: str, part: Part, stage: Stage) -> Settings:
        """Return a worker's settings, with its share of the iterations that are left."""
        iterations = self.settings.iterations
        if iterations is not None:
            in_round = (iterations - self.monitor.iterations) // (stage.rounds - stage.number)
            iterations = in_round * len(part.instance.requests) // self.monitor.network.requests
        seed = self.rng.randrange(2**32)
        changes = {"seed": seed, "iterations": iterations, "workers": self.threads[worker]}
        return self.settings.model_copy(update=changes)

    def _collect_reports(self, awaited: set[str], until: float) -> dict[str, PartReport]:
        """Wait for these workers to end the round, and return the latest report of each."""
        monitor = self.monitor
        iterations_before = monitor.iterations
        reports: dict[str, PartReport] = {}
        while awaited:
            for worker, kind, content in self.cluster.messages():
                if kind in ("failed", "lost"):
                    cause = content or "it is gone"
                    logger.warning("The search goes on without the worker %s: %s", worker, cause)
                    del self.threads[worker]
                elif worker in awaited:  # Any other is still busy with an earlier round.
                    reports[worker] = content
            awaited &= self.cluster.jobs.keys()
            made = sum(report.iterations for report in reports.values())
            monitor.iterations = iterations_before + made
            monitor.report("parts")
            if monitor.seconds >= until or monitor.interrupted:
                break
        if not monitor.interrupted:
            for worker in awaited:
                logger.warning("A round ends without the worker %s: it is late", worker)
        return reports
