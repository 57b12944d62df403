"""One solve on a cluster.

Each worker is an island with a whole search of its own. For the rest of the budget, this machine
crosses their best plans and gives their merged pools to the covering model.
"""

import logging
import math
from typing import TYPE_CHECKING, NamedTuple

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.search import Statistics
from darpmip.methods import solver_process
from darpmip.methods.cover_calls import POOL_SIZE
from darpmip.methods.matheuristic import HeadStart, run_search
from darpmip.methods.monitor import Monitor, Progress
from darpmip.methods.settings import Settings
from darpmip.network.building import build_network
from darpmip.network.network import Column, Solution, Tours
from darpmip.problem.instance import Instance

if TYPE_CHECKING:
    from darpmip.methods.cluster.connection import Channel, Cluster

logger = logging.getLogger("darpmip")

ISLAND_SHARE = 0.8  # of the budget
LATEST_RETURN = 0.9  # of the time; then an island's last report has to do
REPORT_EVERY = 0.5  # seconds


class Report(NamedTuple):
    """Only an island's last report has its pool and its statistics."""

    best: Solution
    iterations: int
    pool: list[Column]
    statistics: Statistics


def run_islands(
    cluster: "Cluster",
    settings: Settings,
    monitor: Monitor,
    start: Tours | None,
    deadline: float,
) -> HeadStart:
    """Spend most of the budget on the cluster."""
    opened, offered = monitor.seconds, cluster.workers()
    workers = sorted(offered, key=offered.__getitem__)
    for number, worker in enumerate(workers, 1):
        share = settings.iterations and int(ISLAND_SHARE * settings.iterations / len(workers))
        seed = settings.seed + (number << 32)
        own = {"seed": seed, "iterations": share, "workers": settings.threads or offered[worker]}
        seconds = ISLAND_SHARE * (deadline - opened)
        instance = monitor.network.instance
        cluster.start(worker, _search, instance, settings.model_copy(update=own), start, seconds)

    heard = _listen(cluster, monitor, opened + LATEST_RETURN * (deadline - opened))
    reports = [heard[worker] for worker in workers if worker in heard]
    for report in reports:
        monitor.add_time("islands", monitor.seconds - opened)
        monitor.statistics = Statistics.merged([monitor.statistics, report.statistics])
    plans = sorted(report.best for report in reports)
    if plans:
        monitor.record_solution(plans[0], "islands")
    return HeadStart(opened, plans, [report.pool for report in reports])


def _listen(cluster: "Cluster", monitor: Monitor, until: float) -> dict[str, Report]:
    """The last report of each island."""
    heard: dict[str, Report] = {}
    while cluster.jobs and monitor.seconds < until and not monitor.interrupted:
        for worker, kind, content in cluster.messages():
            if kind in ("sent", "done"):
                heard[worker] = content
            else:
                cause = content or "it is gone"
                logger.warning("The search goes on without the worker %s: %s", worker, cause)
        monitor.iterations = sum(report.iterations for report in heard.values())
        monitor.report("islands", min((report.best for report in heard.values()), default=None))
    if not monitor.interrupted:
        for worker in cluster.jobs:
            logger.warning("The search goes on without the worker %s: it is late", worker)
    cluster.stop_jobs()
    return heard


def _search(
    line: "Channel", instance: Instance, settings: Settings, start: Tours | None, seconds: float
) -> Report:
    reported = -math.inf

    def keep_in_touch(progress: Progress) -> None:
        nonlocal reported
        if progress.seconds >= reported + REPORT_EVERY:
            monitor.interrupted = line.is_cut()
            if monitor.has_plan:
                line.send(Report(monitor.best, monitor.iterations, [], Statistics({}, [])))
                reported = progress.seconds

    monitor = Monitor(seconds, keep_in_touch)
    if settings.method == "matheuristic":
        solver_process.prestart()
    monitor.set_network(build_network(instance))
    fitter = Fitter(monitor.network, max(map(len, start or ()), default=0))
    search = run_search(settings, monitor, fitter, start, seconds)
    return Report(monitor.best, monitor.iterations, search.columns(POOL_SIZE), monitor.statistics)
