"""Spreads one solve over a cluster, by an island model without migration.

Each Dask worker is an *island*: it runs a whole search with a seed of its own, for most of the
budget. In the rest of the budget, this machine (`matheuristic.run_search`) recombines the
islands' best solutions and gives their merged pools to the covering model.
"""

import logging
import math
from typing import TYPE_CHECKING, NamedTuple

from darpmip.heuristics.search import Statistics
from darpmip.methods import solver_process
from darpmip.methods.cover_calls import POOL_SIZE
from darpmip.methods.matheuristic import HeadStart, fitter_for, run_search
from darpmip.methods.monitor import Monitor, Progress
from darpmip.methods.settings import Settings
from darpmip.network.building import build_network
from darpmip.network.network import Column, Solution, Tours
from darpmip.problem.instance import Instance

if TYPE_CHECKING:
    from darpmip.methods.cluster.connection import Channel, Cluster

logger = logging.getLogger("darpmip")

ISLAND_SHARE = 0.8  # the islands' share of the budget
MAX_WAIT_SHARE = 0.9  # after this share of the time, a late island's latest report has to do
REPORT_EVERY = 0.5  # seconds
SEED_STRIDE = 2**32  # between the islands' seeds, so that they differ from the user's other seeds


class IslandReport(NamedTuple):
    """An IslandReport is an island's state. Only the final one has the pool and the statistics."""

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
    """Search on every worker of the cluster for most of the budget, and return what they found."""
    start_time = monitor.seconds
    seconds_left = deadline - start_time
    workers = _start_islands(cluster, settings, monitor, start, ISLAND_SHARE * seconds_left)
    latest = _collect_reports(cluster, monitor, until=start_time + MAX_WAIT_SHARE * seconds_left)

    reports = [latest[worker] for worker in workers if worker in latest]
    for report in reports:
        monitor.add_time("islands", monitor.seconds - start_time)
        monitor.statistics = Statistics.merged([monitor.statistics, report.statistics])
    solutions = sorted(report.best for report in reports)
    if solutions:
        monitor.record_solution(solutions[0], "islands")
    return HeadStart(start_time, solutions, pools=[report.pool for report in reports])


def _start_islands(
    cluster: "Cluster", settings: Settings, monitor: Monitor, start: Tours | None, seconds: float
) -> list[str]:
    """Start a search on each worker, and return the workers in the order of their seeds."""
    instance = monitor.network.instance
    threads = cluster.workers()
    # Sorting by threads gives each seed the same number of threads in every run.
    workers = sorted(threads, key=lambda worker: threads[worker])
    for number, worker in enumerate(workers, 1):
        iterations = None
        if settings.iterations is not None:
            iterations = int(ISLAND_SHARE * settings.iterations / len(workers))
        island_settings = settings.model_copy(
            update={
                "seed": settings.seed + number * SEED_STRIDE,
                "iterations": iterations,
                "workers": settings.requested_workers or threads[worker],
            }
        )
        cluster.start(worker, _search_on_island, instance, island_settings, start, seconds)
    return workers


def _collect_reports(cluster: "Cluster", monitor: Monitor, until: float) -> dict[str, IslandReport]:
    """Wait for the islands to finish, and return the latest report of each, by worker."""
    reports: dict[str, IslandReport] = {}
    while cluster.jobs and monitor.seconds < until and not monitor.interrupted:
        for worker, kind, content in cluster.messages():
            if kind in ("sent", "done"):
                reports[worker] = content
            else:
                cause = content or "it is gone"
                logger.warning("The search goes on without the worker %s: %s", worker, cause)
        monitor.iterations = sum(report.iterations for report in reports.values())
        best = min((report.best for report in reports.values()), default=None)
        monitor.report("islands", showing=best)
    if not monitor.interrupted:
        for worker in cluster.jobs:
            logger.warning("The search goes on without the worker %s: it is late", worker)
    cluster.stop_jobs()
    return reports


def _search_on_island(
    channel: "Channel", instance: Instance, settings: Settings, start: Tours | None, seconds: float
) -> IslandReport:
    """Run one island's search on a Dask worker. Send interim reports, and return the final one."""
    last_report = -math.inf

    def send_report(progress: Progress) -> None:
        nonlocal last_report
        if progress.seconds < last_report + REPORT_EVERY:
            return
        monitor.interrupted = channel.is_cancelled()
        if monitor.has_plan:
            channel.send(IslandReport(monitor.best, monitor.iterations, [], Statistics({}, [])))
            last_report = progress.seconds

    monitor = Monitor(seconds, on_progress=send_report)
    if settings.method == "matheuristic":
        solver_process.prestart()
    monitor.set_network(build_network(instance))
    fitter = fitter_for(monitor.network, start)
    search = run_search(settings, monitor, fitter, start, deadline=seconds)
    pool = search.columns(POOL_SIZE)
    return IslandReport(monitor.best, monitor.iterations, pool, monitor.statistics)
