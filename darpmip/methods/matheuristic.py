"""The matheuristic: a search on all workers, combined with set covering and column generation.

The search hands out tasks, which run side by side in threads, one for each worker. It keeps the
routes that it meets in a pool. The idea of recombining pooled routes goes back to Rochat and
Taillard (1995). Three kinds of task take turns with those of the search:

| Task | What it does | Module |
| --- | --- | --- |
| pool LP | Solves the covering LP again with new routes, and rounds it for the search | `pool_lp` |
| covering | Solves the covering MIP, mostly once near the end | `cover_calls` |
| routes | Runs column generation, for a bound and solutions of its own | `prover_task` |

Those modules decide when their tasks are due. This one runs the tasks and passes on their results.
The run ends as soon as the incumbent meets the bound.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any, NamedTuple

from darpmip.heuristics.catalogue import search_class
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.search import Search, SearchSetup, Statistics
from darpmip.methods.budget import TimeBudget, new_budget
from darpmip.methods.cover_calls import MAX_COVERED_REQUESTS, CoverCalls
from darpmip.methods.monitor import REPORT_EVERY, Monitor
from darpmip.methods.settings import Settings
from darpmip.network.network import Column, Network, Solution, Tours
from darpmip.problem.errors import SolverError

if TYPE_CHECKING:
    from darpmip.methods.pool_lp import PoolLp
    from darpmip.methods.prover_task import ProverTask

logger = logging.getLogger("darpmip")

MAX_POOL_LP_REQUESTS = 600  # Beyond this, the LP is too slow to be solved so often.
MIN_POOL_LP_ITERATIONS = 10_000  # A shorter run is not worth importing HiGHS.


class HeadStart(NamedTuple):
    """A HeadStart is what the searches on a cluster found in the first part of the budget."""

    start_time: float  # when those searches began, on the monitor's clock
    solutions: list[Solution]  # the incumbent of each search, the best first
    pools: list[list[Column]]  # the pool of each search


def run_search(
    settings: Settings,
    monitor: Monitor,
    fitter: Fitter,
    start: Tours | None,
    deadline: float,
    cancelled: Callable[[], bool] = lambda: False,
    head_start: HeadStart | None = None,
    prover: "ProverTask | None" = None,
) -> Search:
    """Search until the deadline, the iteration limit, or until `cancelled()` is true.

    The search begins from the best solution of `head_start`, or else from the tours `start`, or
    else from nothing. The covering model takes part only if the method is "matheuristic" and the
    instance is not too large for it. The incumbent is left in the monitor. The search is returned
    so that its pool can be read.
    """
    network = monitor.network
    budget = new_budget(settings, monitor, deadline)
    budget.cancelled = cancelled

    other_solutions: list[Solution] = []
    other_pools: list[list[Column]] = []
    if head_start and head_start.solutions:
        budget.resume(head_start.start_time)
        best, *other_solutions = head_start.solutions
        start = best.tours
        other_pools = head_start.pools

    pool_lp = None
    if has_pool_lp(settings, network):
        from darpmip.methods.pool_lp import PoolLp

        pool_lp = PoolLp(network, budget, settings.seed)
    setup = SearchSetup(
        network, budget, settings.seed, settings.workers, start, settings.parameters, bool(pool_lp)
    )
    search = search_class(settings.heuristic, network.instance.problem)(setup)
    cover_calls = None
    if settings.method == "matheuristic" and network.requests <= MAX_COVERED_REQUESTS:
        cover_calls = CoverCalls(fitter, budget, solver=settings.solver, other_pools=other_pools)
    Matheuristic(search, budget, monitor, cover_calls, prover, pool_lp).run(other_solutions)
    return search


def has_pool_lp(settings: Settings, network: Network) -> bool:
    """Tell whether a run has the pool LP. Trips at a hub depend on each other too much for it."""
    if settings.method == "heuristic" or settings.heuristic != "lns" or network.has_hub:
        return False
    is_brief = settings.iterations is not None and settings.iterations < MIN_POOL_LP_ITERATIONS
    return network.requests <= MAX_POOL_LP_REQUESTS and network.vehicles > 1 and not is_brief


def fitter_for(network: Network, start: Tours | None) -> Fitter:
    """Return a fitter with room for the longest of the tours from which a search starts."""
    longest_tour = max(map(len, start or ()), default=0)
    return Fitter(network, longest_tour)


class RunningTask(NamedTuple):
    """A RunningTask says which worker runs a task, and how to account for its time."""

    worker: int
    phase: str  # the name under which `Result.phases` lists the task
    start_time: float  # by `time.monotonic`


class Matheuristic:
    """A Matheuristic keeps the workers busy with tasks of the search and of the models.

    If `cover_calls`, `prover` and `pool_lp` are all None, the search runs alone.
    """

    def __init__(
        self,
        search: Search,
        budget: TimeBudget,
        monitor: Monitor,
        cover_calls: CoverCalls | None,
        prover: "ProverTask | None" = None,
        pool_lp: "PoolLp | None" = None,
    ) -> None:
        self.search = search
        self.budget = budget
        self.monitor = monitor
        self.cover_calls = cover_calls
        self.prover = prover
        self.pool_lp = pool_lp
        self._has_prover_started = False
        self._threads = ThreadPoolExecutor(budget.workers)
        self._idle_workers = list(range(budget.workers))
        self._running: dict[Future[Any], RunningTask] = {}  # the oldest first
        self._iterations_recorded = [0] * budget.workers

    def run(self, other_solutions: list[Solution]) -> None:
        """Run until the budget is spent. The search may also improve `other_solutions`."""
        self._construct()
        network = self.monitor.network
        if not network.requests or not network.vehicles or self.budget.is_spent():
            return
        self._warm_up()
        for solution in other_solutions:
            self.search.queue_for_repair(solution.tours)
        with self._threads:
            try:
                self._main_loop()
            finally:
                self.budget.cancelled = lambda: True  # after an error, this stops the other tasks
                if self.prover:
                    self.prover.halt()
        statistics = [self.monitor.statistics, self.search.statistics()]
        self.monitor.statistics = Statistics.merged(statistics)

    def _main_loop(self) -> None:
        while True:
            self._take_prover_solutions()
            if self._is_proven():
                self._wind_down()
            elif self._is_prover_due():
                self._start_prover()
            if not self._is_proven() and not self._must_wait_for_prover():
                self._start_covering_if_due()
                self._start_pool_lp_if_due()
                self._start_search_tasks()
                if not self._running:
                    self._start_last_covering_if_missed()
            if not self._running:
                return
            self._take_result(self._wait_for_task())
            self.monitor.report("search")

    def _construct(self) -> None:
        with self.monitor.timing("construction"):
            self.monitor.record_solution(self.search.construct(), "construction")

    def _warm_up(self) -> None:
        """Make a few iterations in this thread, from which the budget learns the search's speed."""
        task = RunningTask(worker=0, phase="search", start_time=time.monotonic())
        solution = self.search.warm_up()
        self._record_work(task)
        self.monitor.record_solution(solution, "search")

    def _is_proven(self) -> bool:
        return self.prover is not None and self.prover.can_prune(self.monitor.bound)

    def _wind_down(self) -> None:
        """End the tasks that still run. Those of a repeatable run must come to their own end."""
        if not self.budget.repeatable:
            self.budget.cancelled = lambda: True

    def _is_prover_due(self) -> bool:
        if not self.prover or self._has_prover_started or self.budget.is_spent():
            return False
        # A lone worker first searches for a while, so that the dives have something to beat.
        has_rival = self.monitor.phases["search"].calls > 1
        is_beside_search = self.budget.workers > 1 and not self.budget.repeatable
        return (has_rival or is_beside_search) and self.prover.is_due(self.budget.fraction())

    def _start_prover(self) -> None:
        """Start the prover. In a repeatable run, it waits until no other task is running."""
        if self.prover and not (self.budget.repeatable and self._running):
            self._has_prover_started = True
            self._start_task(self._idle_workers[-1], "routes", self.prover.run)

    def _must_wait_for_prover(self) -> bool:
        """Tell whether no other task may begin, because the prover of a repeatable run is on."""
        return self.budget.repeatable and (self._is_running("routes") or self._is_prover_due())

    def _is_running(self, phase: str) -> bool:
        return any(task.phase == phase for task in self._running.values())

    def _take_prover_solutions(self) -> None:
        """Give the prover's solutions to the search. Only a population can use them all."""
        for solution in self.prover.take_solutions() if self.prover else ():
            if solution is self.monitor.best or self.search.repairs_plans:
                self.search.adopt(solution)

    def _start_covering_if_due(self) -> None:
        if self.cover_calls and self.cover_calls.is_due(self.search) and not self.budget.is_over():
            self._start_covering(self.cover_calls)

    def _start_pool_lp_if_due(self) -> None:
        if not self.pool_lp or self._is_running("pool LP") or self.budget.is_spent():
            return
        for worker in self._idle_workers:
            if self.pool_lp.is_due(self.search, worker):
                call = self.pool_lp.prepare_call(self.search, worker, self.monitor.best)
                self._start_task(worker, "pool LP", call)
                return

    def _start_search_tasks(self) -> None:
        for worker in self._idle_workers[::-1]:
            if not self.budget.is_spent() and (task := self.search.next_task(worker)):
                self._start_task(worker, task.phase, task.run)

    def _start_last_covering_if_missed(self) -> None:
        """Run the covering model once more if the search has stopped before the budget's end."""
        if self.cover_calls and self.cover_calls.request_last_call():
            self._start_covering(self.cover_calls)

    def _start_covering(self, cover_calls: CoverCalls) -> None:
        """Read the idle workers' pools, and start the covering model once all pools are read."""
        cover_calls.read_pools(self.search, self._idle_workers)
        if cover_calls.has_all_pools():
            call = cover_calls.prepare_call(self.search, self.monitor.best)
            self._start_task(self._idle_workers[-1], "covering", call)

    def _start_task(self, worker: int, phase: str, work: Callable[[], object]) -> None:
        self._idle_workers.remove(worker)
        self._running[self._threads.submit(work)] = RunningTask(worker, phase, time.monotonic())

    def _wait_for_task(self) -> Future[Any]:
        """Wait until a task has ended, and return its future. Report progress meanwhile."""
        awaited = list(self._running)
        if self.budget.repeatable:
            awaited = awaited[:1]  # results must be taken in an order that the clock cannot change
        while not (done := wait(awaited, REPORT_EVERY, FIRST_COMPLETED).done):
            if self.prover:
                self.prover.halt_if_cut_short()
            self.monitor.report("search")
        return done.pop()

    def _take_result(self, future: Future[Any]) -> None:
        """Free the worker of a task that has ended, and pass on what the task found."""
        task = self._running.pop(future)
        self._idle_workers.append(task.worker)
        self._record_work(task)
        if task.phase == "covering":
            self._take_covers(future, task)
        elif task.phase == "pool LP":
            self._take_rounding(future)
        elif task.phase == "routes":
            future.result()  # This raises the prover's exception, if it had one.
        else:
            solution = self.search.finished(task.worker, future.result())
            self.monitor.record_solution(solution, task.phase)

    def _take_rounding(self, future: Future[Tours | None]) -> None:
        """Give the pool LP's rounded solution to the search. An LP that failed is dropped."""
        if isinstance(error := future.exception(), SolverError):
            logger.warning("The search goes on without the pool LP: %s", error)
            self.pool_lp = None
        elif tours := future.result():
            self.search.queue_for_repair(tours)

    def _take_covers(self, future: Future[list[Solution]], task: RunningTask) -> None:
        """Give the covering model's solutions to the search. A model that failed is dropped."""
        if isinstance(error := future.exception(), SolverError):
            logger.warning("The search goes on without the covering model: %s", error)
            self.cover_calls = None
        if self.cover_calls is None:
            return
        self.cover_calls.set_next_call(seconds_taken=time.monotonic() - task.start_time)
        for solution in future.result():
            is_new_incumbent = self.monitor.record_solution(solution, "covering")
            if is_new_incumbent:
                self.search.adopt(solution)
            self.search.queue_for_repair(solution.tours)

    def _record_work(self, task: RunningTask) -> None:
        """Tell the budget and the monitor how much time and how many iterations a task took."""
        seconds = time.monotonic() - task.start_time
        iterations = self.search.iterations_of(task.worker) - self._iterations_recorded[task.worker]
        self._iterations_recorded[task.worker] += iterations
        # The pool LP counts as search, since it takes its share of the time all through the run.
        search_seconds = 0.0 if task.phase in ("covering", "routes") else seconds
        self.budget.record_work(iterations, search_seconds)
        self.monitor.add_time(task.phase, seconds)
        self.monitor.iterations += iterations
        if self.budget.repeatable:
            self.monitor.fraction = self.budget.fraction()
