"""Shares the cores among the search and the provers, until there is a proof or time is up."""

import contextlib
import logging
import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.branch_and_price import fits_routes, prove_by_routes
from darpmip.methods.exact.milp import prove_by_milp
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.quick_bounds import load_bound, raise_by_assignment, rule_out_by_reasons
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor
from darpmip.methods.settings import Settings, default_time_limit
from darpmip.models.milp.formulation import refuse_timed_breaks
from darpmip.models.milp.size import has_room, require_room
from darpmip.models.routes.master import Stopped
from darpmip.network.network import Column, Network, Tours
from darpmip.problem.errors import InputError, SolverError

logger = logging.getLogger("darpmip")

SEARCH_SHARE = 0.2  # of the time limit, at most, before the provers begin
LONGER = 4  # each search beside the provers than the one before
MIN_GAIN = 0.25  # of the gap, for a search to be followed by another once the tree branches
POOL = 1000
LOOK_EVERY = 0.02  # seconds
NO_USE_FOR_A_SOLVER = (
    "The routes formulation solves only LPs, on HiGHS. To use %s, name event or three-index."
)


def solve_exactly(
    settings: Settings, monitor: Monitor, fitter: Fitter, start: Tours | None, deadline: float
) -> list[Column]:
    """Leaves the best plan and the bound in the monitor. Returns the warm start's pool."""
    network = monitor.network
    _require_formulation(network, settings.formulation)
    refuse_timed_breaks(network)
    if not network.vehicles:
        monitor.raise_bound(math.inf if network.min_served else 0.0)
        return []
    if start:
        monitor.record_solution(fitter.fit(start), "start")
    monitor.raise_bound(load_bound(network))
    proof = Proof(monitor, deadline)
    Driver(settings, proof, fitter).run()
    return proof.pool


def _require_formulation(network: Network, name: str | None) -> None:
    if name == "routes" and network.has_hub:
        raise InputError("the routes formulation has no transfers; use three-index")
    if name == "routes" and not fits_routes(network):
        raise InputError(
            f"the routes formulation is too large with {network.requests:,} requests. "
            "Name no formulation, and the exact method gives a plan and a bound."
        )
    if name not in (None, "routes"):
        require_room(network, name)


class Driver:
    def __init__(self, settings: Settings, proof: Proof, fitter: Fitter) -> None:
        self.settings, self.proof, self.fitter = settings, proof, fitter
        self.monitor, self.network = proof.monitor, proof.network
        self.threads = ThreadPoolExecutor(settings.workers + 2)
        self.running: list[Future[None]] = []
        self.searches, self.provers = 0, 0

    def run(self) -> None:
        settings, proof = self.settings, self.proof
        with self.threads:
            try:
                self._spawn(lambda: raise_by_assignment(proof))
                self._spawn_provers()
                seconds = self._first_seconds() if self.provers else self._all_seconds()
                if settings.warm_start:
                    self._search(settings.workers, seconds, lambda: False)
                rule_out_by_reasons(proof)
                proof.warm.set()
                self._search_beside(seconds)
                proof.searched.set()
                while self._is_proving():
                    self.monitor.report(proof.phase)
                    wait(self.running, LOOK_EVERY)
            finally:
                proof.halt()
        for future in self.running:
            future.result()
        self._use_what_is_left()

    def _search_beside(self, seconds: float) -> None:
        """Ever longer searches on the spare cores, until the tree has a better use for them."""
        proof, spare, gain = self.proof, self.settings.workers - self.provers, math.inf

        def should_end() -> bool:
            pays = gain >= MIN_GAIN * (proof.cutoff - self.monitor.bound)
            return not self._is_proving() or (proof.branching.is_set() and not pays)

        while self._may_search() and 0 < spare < self.settings.workers and not should_end():
            before, seconds = self.monitor.best, LONGER * seconds
            self._search(spare, seconds, should_end)
            after = self.monitor.best
            gain = math.inf if after.shortfall < before.shortfall else before.cost - after.cost

    def _first_seconds(self) -> float:
        if self.settings.iterations is not None:
            return math.inf
        # With a core to spare, the search goes on beside the provers.
        size = self.network.requests / (40 if self.settings.workers == 1 else 120)
        return min(SEARCH_SHARE * self.proof.deadline, 0.1 + size**2, 120)

    def _all_seconds(self) -> float:
        unlimited = self.proof.deadline == math.inf and self.settings.iterations is None
        return default_time_limit(self.network.requests) if unlimited else math.inf

    def _spawn_provers(self) -> None:
        settings, network = self.settings, self.network
        if not network.requests:  # then the quick bounds are exact
            return
        if settings.formulation in (None, "routes") and fits_routes(network):
            if settings.solver != "highs":
                logger.warning(NO_USE_FOR_A_SOLVER, settings.solver)
            self._spawn(self._by_routes, prover=True)
        elif settings.formulation or has_room(network, None):
            self._spawn(self._by_milp, prover=True)

    def _by_routes(self) -> None:
        workers = self.settings.workers if self.settings.iterations is None else 1  # repeatable
        prove_by_routes(self.proof, workers, self._spawn)

    def _by_milp(self) -> None:
        try:
            prove_by_milp(self.proof, self.settings)
        except (InputError, SolverError) as error:  # it proved too large only as it was built
            logger.warning("The MILP ended early: %s", error)
            if fits_routes(self.network):
                self._by_routes()

    def _spawn(self, work: Callable[[], None], prover: bool = False) -> None:
        def guarded() -> None:
            try:
                with contextlib.suppress(Stopped):
                    work()
            except (SolverError, MemoryError) as error:
                logger.warning("The proof ended early: %s", error or "out of memory")
                self.proof.halt()
            except BaseException:
                self.proof.halt()
                raise

        self.provers += prover
        with contextlib.suppress(RuntimeError):  # a prover may ask just as the solve ends
            self.running.append(self.threads.submit(guarded))

    def _is_proving(self) -> bool:
        return not self.proof.is_over() and not all(future.done() for future in self.running)

    def _may_search(self) -> bool:
        return self.settings.warm_start and self.settings.iterations is None

    def _search(self, workers: int, seconds: float, cancelled: Callable[[], bool]) -> None:
        proof, monitor = self.proof, self.monitor
        until = monitor.seconds + seconds if proof.seconds_left > 2 * seconds else proof.deadline
        changes = {"workers": workers, "seed": self.settings.seed + self.searches}
        settings, start = self.settings.model_copy(update=changes), monitor.best.tours or None
        search = run_search(settings, monitor, self.fitter, start, until, cancelled)
        self.searches += 1
        if not proof.warm.is_set():
            proof.pool = search.columns(POOL)

    def _use_what_is_left(self) -> None:
        """Without a complete plan or a prover that can go on, the search gets the last word."""
        proof, monitor, settings = self.proof, self.monitor, self.settings
        if monitor.interrupted or proof.seconds_left <= 0:
            return
        if monitor.bound == math.inf:
            if not settings.warm_start or self._may_search():
                self._search(settings.workers, self._first_seconds(), lambda: False)
        elif self.provers and self._may_search() and not proof.closes(monitor.bound):
            self._search(settings.workers, self._all_seconds(), lambda: False)
