"""Runs a search on all workers, and now and then lends one of them to the covering model."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from darpmip.heuristics.catalogue import search_class
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.search import Search, SearchSetup, Statistics
from darpmip.methods.budget import IterationBudget, TimeBudget
from darpmip.methods.cover_calls import CoverCalls
from darpmip.methods.monitor import REPORT_EVERY, Monitor
from darpmip.methods.settings import Settings
from darpmip.network.network import Column, Solution, Tours
from darpmip.problem.errors import SolverError

logger = logging.getLogger("darpmip")


class HeadStart(NamedTuple):
    """What searches elsewhere have made of the first part of the budget."""

    opened: float
    plans: list[Solution]  # the best first
    pools: list[list[Column]]


def run_search(
    settings: Settings,
    monitor: Monitor,
    fitter: Fitter,
    start: Tours | None,
    deadline: float,
    cancelled: Callable[[], bool] = lambda: False,
    head_start: HeadStart | None = None,
) -> Search:
    """Search until the deadline, and leave the best plan in the monitor."""
    network, workers = monitor.network, settings.workers
    budget = TimeBudget(monitor, deadline, workers)
    if settings.iterations is not None:
        budget = IterationBudget(monitor, deadline, workers, settings.iterations)
    budget.cancelled = cancelled
    plans, pools = [], []
    if head_start and head_start.plans:
        budget.take_over(head_start.opened)
        start, plans, pools = head_start.plans[0].tours, head_start.plans[1:], head_start.pools
    search = search_class(settings.heuristic, network.instance.problem)(
        SearchSetup(network, budget, settings.seed, workers, start, settings.parameters)
    )
    cover_calls = None
    if settings.method == "matheuristic":
        cover_calls = CoverCalls(network, fitter, budget, settings.solver, pools)
    Matheuristic(search, budget, monitor, cover_calls).run(plans)
    return search


class Running(NamedTuple):
    worker: int
    phase: str
    started: float


class Matheuristic:
    """Without `cover_calls`, it is the heuristic alone."""

    def __init__(
        self,
        search: Search,
        budget: TimeBudget,
        monitor: Monitor,
        cover_calls: CoverCalls | None,
    ) -> None:
        self.search, self.budget, self.monitor = search, budget, monitor
        self.cover_calls = cover_calls
        self.idle = list(range(budget.workers))
        self.running: dict[Future[Any], Running] = {}
        self.counted = [0] * budget.workers

    def run(self, plans_to_mend: list[Solution]) -> None:
        search, monitor = self.search, self.monitor
        with monitor.timing("construction"):
            monitor.record_solution(search.construct(), "construction")
        if not (monitor.network.requests and monitor.network.vehicles) or self.budget.is_spent():
            return
        started = time.monotonic()
        warm = search.warm_up()
        self._account(0, "search", started)
        monitor.record_solution(warm, "search")
        for plan in plans_to_mend:
            search.queue_for_repair(plan)
        with ThreadPoolExecutor(self.budget.workers) as threads:
            try:
                while self._dispatch(threads):
                    self._collect()
            finally:
                self.budget.cancelled = lambda: True
        monitor.statistics = Statistics.merged([monitor.statistics, search.statistics()])

    def _dispatch(self, threads: ThreadPoolExecutor) -> bool:
        """Give the idle workers tasks. Returns whether any are running."""

        def submit(worker: int, phase: str, task: Callable[[], object]) -> None:
            self.idle.remove(worker)
            self.running[threads.submit(task)] = Running(worker, phase, time.monotonic())

        def cover(cover_calls: CoverCalls) -> None:
            if cover_calls.gather(self.search, self.idle):
                task = cover_calls.task(self.search, self.monitor.best)
                submit(self.idle[-1], "covering", task)

        cover_calls = self.cover_calls
        if cover_calls and cover_calls.is_due(self.search) and not self.budget.is_over():
            cover(cover_calls)
        for worker in self.idle[::-1]:
            if not self.budget.is_spent() and (task := self.search.next_task(worker)):
                submit(worker, task.phase, task.run)
        # A search that ends by a rule of its own still gets the covering model's last word.
        if not self.running and cover_calls and cover_calls.owes_last_call():
            cover(cover_calls)
        return bool(self.running)

    def _collect(self) -> None:
        """Take the result of one task; of the oldest, if the run must be repeatable."""
        awaited = list(self.running)[: 1 if self.budget.repeatable else None]
        while not (done := wait(awaited, REPORT_EVERY, FIRST_COMPLETED).done):
            self.monitor.report("search")
        future = done.pop()
        worker, phase, started = self.running.pop(future)
        self.idle.append(worker)
        self._account(worker, phase, started)
        if phase != "covering":
            self.monitor.record_solution(self.search.finished(worker, future.result()), phase)
        elif isinstance(error := future.exception(), SolverError):
            logger.warning("The search goes on without the covering model: %s", error)
            self.cover_calls = None
        elif self.cover_calls:
            self.cover_calls.rest(time.monotonic() - started)
            self._take_covers(future.result())
        self.monitor.report("search")

    def _take_covers(self, covers: list[Solution]) -> None:
        for cover in covers:
            if self.monitor.record_solution(cover, "covering"):
                self.search.adopt(cover)
            self.search.queue_for_repair(cover)

    def _account(self, worker: int, phase: str, started: float) -> None:
        monitor, seconds = self.monitor, time.monotonic() - started
        made = self.search.iterations_of(worker) - self.counted[worker]
        self.counted[worker] += made
        self.budget.note(made, 0.0 if phase == "covering" else seconds)
        monitor.add_time(phase, seconds)
        monitor.iterations += made
        if self.budget.repeatable:
            monitor.fraction = self.budget.fraction()
