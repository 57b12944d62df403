"""The top level of the exact method, which shares the cores between the search and the prover.

The *prover* is the thread that solves a formulation: branch, cut and price, or a compact MILP. A
short search on all cores gives it a warm start. Longer searches then run beside it on the spare
cores, until there is a proof or time is up.
"""

import contextlib
import logging
import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.branch_and_price import fits_route_formulation, prove_by_routes
from darpmip.methods.exact.hub import fits_hub_prover, prove_at_hub
from darpmip.methods.exact.milp import prove_by_milp
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.quick_bounds import (
    bound_by_assignment,
    load_bound,
    prove_infeasible_by_single_requests,
)
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor
from darpmip.methods.settings import Settings, default_time_limit
from darpmip.models.milp.size import fits_in_memory, require_buildable, unmodelled_rule
from darpmip.models.routes.master import Stopped
from darpmip.network.network import Column, Network, Tours
from darpmip.problem.errors import InputError, SolverError

logger = logging.getLogger("darpmip")

MAX_WARM_START_SHARE = 0.2  # of the time limit
MAX_WARM_START_SECONDS = 120
SEARCH_GROWTH = 4  # Each search beside the prover is this many times as long as the one before.
MIN_SEARCH_GAIN = (
    0.25  # Once the tree branches, searches go on while they gain this much of the gap.
)
MAX_POOL_COLUMNS = 1000  # that the warm start hands to the master
POLL_SECONDS = 0.02
UNUSED_SOLVER_WARNING = (
    "The routes formulation solves only LPs, on HiGHS. To use %s, name event or three-index."
)
UNUSED_SOLVER_AT_HUB_WARNING = "The bounds at a hub need only HiGHS. To use %s, name three-index."


def solve_exactly(
    settings: Settings, monitor: Monitor, fitter: Fitter, start: Tours | None, deadline: float
) -> list[Column]:
    """Run the exact method, and return the pool of its warm start.

    The incumbent and the bound are left in the monitor. `deadline` is on the monitor's clock.
    """
    network = monitor.network
    _require_formulation(network, settings.formulation)
    if not network.vehicles:
        monitor.raise_bound(math.inf if network.min_served else network.base_cost)
        return []
    if start:
        monitor.record_solution(fitter.fit(start), "start")
    monitor.raise_bound(load_bound(network))
    proof = Proof(monitor, deadline)
    Driver(settings, proof, fitter).run()
    return proof.pool


def _require_formulation(network: Network, name: str | None) -> None:
    """Raise an InputError if the user has named a formulation that cannot solve this network."""
    if name == "routes" and network.has_hub:
        raise InputError("the routes formulation has no transfers; use three-index")
    if name == "routes" and not fits_route_formulation(network):
        raise InputError(
            f"the routes formulation is too large with {network.requests:,} requests. "
            "Name no formulation, and the exact method gives a plan and a bound."
        )
    if name not in (None, "routes"):
        require_buildable(network, name)


class Driver:
    """A Driver runs the searches of one solve, and starts the threads that work on its bound."""

    def __init__(self, settings: Settings, proof: Proof, fitter: Fitter) -> None:
        self.settings = settings
        self.proof = proof
        self.fitter = fitter
        self.monitor = proof.monitor
        self.network = proof.network
        self.threads = ThreadPoolExecutor(settings.workers + 2)
        self.futures: list[Future[None]] = []
        self.search_count = 0
        self.has_prover = False

    def run(self) -> None:
        settings, proof = self.settings, self.proof
        with self.threads:
            try:
                self._spawn(lambda: bound_by_assignment(proof))
                self._spawn_prover()
                seconds = self._warm_start_seconds() if self.has_prover else self._full_seconds()
                if settings.warm_start:
                    self._search(settings.workers, seconds)
                prove_infeasible_by_single_requests(proof)
                proof.warm_start_done.set()
                self._search_beside_prover(seconds)
                proof.searches_done.set()
                while self._is_proving():
                    self.monitor.report(proof.phase)
                    wait(self.futures, POLL_SECONDS)
            finally:
                proof.halt()
        for future in self.futures:
            future.result()  # This raises the thread's exception, if it had one.
        self._search_after_prover()

    def _search_beside_prover(self, seconds: float) -> None:
        """Run ever longer searches on the spare cores, until the tree has a better use for them."""
        proof = self.proof
        spare_workers = self.settings.workers - 1
        if not (self.has_prover and spare_workers and self._may_search_again()):
            return
        gain = math.inf

        def should_end() -> bool:
            search_pays = gain >= MIN_SEARCH_GAIN * (proof.cutoff - self.monitor.bound)
            return not self._is_proving() or (proof.has_branched.is_set() and not search_pays)

        while not should_end():
            before = self.monitor.best
            seconds *= SEARCH_GROWTH
            self._search(spare_workers, seconds, should_end)
            after = self.monitor.best
            gain = math.inf if after.shortfall < before.shortfall else before.cost - after.cost

    def _search_after_prover(self) -> None:
        """Search once more if time is left and the prover has not shown a plan to be optimal."""
        proof, monitor, settings = self.proof, self.monitor, self.settings
        if monitor.interrupted or proof.seconds_left <= 0:
            return
        if monitor.bound == math.inf:
            # No plan is complete, but the user still gets one that serves as many as it can.
            if not settings.warm_start or self._may_search_again():
                self._search(settings.workers, self._warm_start_seconds())
        elif self.has_prover and self._may_search_again() and not proof.can_prune(monitor.bound):
            self._search(settings.workers, self._full_seconds())

    def _warm_start_seconds(self) -> float:
        if self.settings.iterations is not None:
            return math.inf
        # With a core to spare, the search goes on beside the prover, so the first can be shorter.
        size = self.network.requests / (40 if self.settings.workers == 1 else 120)
        return min(
            MAX_WARM_START_SHARE * self.proof.deadline, 0.1 + size**2, MAX_WARM_START_SECONDS
        )

    def _full_seconds(self) -> float:
        """Return the time for a search that may run to the user's limit: infinite if one is set."""
        unlimited = self.proof.deadline == math.inf and self.settings.iterations is None
        return default_time_limit(self.network.requests) if unlimited else math.inf

    def _spawn_prover(self) -> None:
        """Start the thread for the formulation, unless none fits the instance."""
        settings, network = self.settings, self.network
        if not network.requests:  # The quick bounds are then exact.
            return
        if settings.formulation in (None, "routes") and fits_route_formulation(network):
            if settings.solver != "highs":
                logger.warning(UNUSED_SOLVER_WARNING, settings.solver)
            self.has_prover = True
            self._spawn(self._prove_by_routes)
        elif settings.formulation is None and fits_hub_prover(network):
            if settings.solver != "highs":
                logger.warning(UNUSED_SOLVER_AT_HUB_WARNING, settings.solver)
            self.has_prover = True
            self._spawn(self._prove_at_hub)
        elif settings.formulation or (
            not unmodelled_rule(network) and fits_in_memory(network, None)
        ):
            self.has_prover = True
            self._spawn(self._prove_by_milp)

    def _prove_by_routes(self) -> None:
        # A run that is limited by iterations must be repeatable, so its tree has one worker.
        workers = self.settings.workers if self.settings.iterations is None else 1
        prove_by_routes(self.proof, workers, self._spawn)

    def _prove_at_hub(self) -> None:
        self.proof.warm_start_done.wait()
        prove_at_hub(self.proof)

    def _prove_by_milp(self) -> None:
        try:
            prove_by_milp(self.proof, self.settings)
        except (InputError, SolverError) as error:  # A model may prove too large as it is built.
            logger.warning("The MILP ended early: %s", error)
            if fits_route_formulation(self.network):
                self._prove_by_routes()

    def _spawn(self, work: Callable[[], None]) -> None:
        """Run `work` in a thread. If it fails, all other threads are halted."""

        def guarded() -> None:
            try:
                with contextlib.suppress(Stopped):
                    work()
            except (SolverError, MemoryError) as error:
                logger.warning("The proof ended early: %s", str(error) or "out of memory")
                self.proof.halt()
            except BaseException:
                self.proof.halt()
                raise

        with contextlib.suppress(RuntimeError):  # The prover may ask just as the pool shuts down.
            self.futures.append(self.threads.submit(guarded))

    def _is_proving(self) -> bool:
        return not self.proof.is_over() and not all(future.done() for future in self.futures)

    def _may_search_again(self) -> bool:
        return self.settings.warm_start and self.settings.iterations is None

    def _search(
        self, workers: int, seconds: float, cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        """Search from the incumbent for `seconds`, or to the deadline if that is near anyway."""
        proof, monitor = self.proof, self.monitor
        until = monitor.seconds + seconds if proof.seconds_left > 2 * seconds else proof.deadline
        changes = {"workers": workers, "seed": self.settings.seed + self.search_count}
        settings = self.settings.model_copy(update=changes)
        start = monitor.best.tours or None
        search = run_search(settings, monitor, self.fitter, start, until, cancelled)
        self.search_count += 1
        if not proof.warm_start_done.is_set():
            proof.pool = search.columns(MAX_POOL_COLUMNS)
