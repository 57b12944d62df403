"""The monitor of a solve: its clock, its incumbent and bound, and the record of its progress.

Inside the solver a *cost* is always minimised. The *objective* is the same value as the user sees
it, which for the SARP is a profit. A *phase* is a named part of a method, such as "construction",
"search" or "covering".
"""

import contextlib
import math
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from darpmip.heuristics.search import Statistics
from darpmip.methods.proof_statistics import ProofCounters
from darpmip.methods.result import Improvement, Phase
from darpmip.network.network import Network, Solution
from darpmip.network.tour_costs import TrueCosts, has_costly_breaks
from darpmip.problem.plan import History, relative_gap

REPORT_EVERY = 0.1  # seconds
NO_SOLUTION = Solution(10**18, math.inf, ())  # worse than any real solution
# The history keeps about one bound for each growth of the elapsed time by this factor.
BOUND_HISTORY_SPACING = 1.02


class Progress(NamedTuple):
    """Progress describes the state of a running solve."""

    phase: str
    seconds: float  # since the start
    fraction: float | None  # the share of the limit that is used up; None if there is no limit
    iterations: int
    objective: float | None  # of the best plan so far; None until there is one
    shortfall: int  # the number of required requests which that plan leaves unserved
    bound: float | None  # on the objective; None until there is one

    @property
    def gap(self) -> float | None:
        """The distance from the bound to a complete plan's objective, as a share of the latter."""
        if self.objective is None or self.bound is None or self.shortfall:
            return None
        return relative_gap(self.objective, self.bound)


class Monitor:
    """A Monitor is shared by all parts of a solve, and collects what they find.

    Any thread may record solutions and bounds. Only the thread that made the monitor may call
    `report`, so that the user's `on_progress` always runs in that thread.
    """

    def __init__(self, time_limit: float, on_progress: Callable[[Progress], None] | None) -> None:
        self._started = time.monotonic()
        self.time_limit = time_limit
        self.on_progress = on_progress
        self.interrupted = False
        self.shows_objective = True  # False if the costs would mean nothing to the user
        self.network: Network  # set later, because the time for building it counts too

        self.best = NO_SOLUTION  # the incumbent
        self.best_of_search = NO_SOLUTION  # the best solution from the phase "search"
        self.bound = -math.inf  # the best lower bound on the cost
        self.bounds: list[tuple[float, float]] = []  # pairs of seconds and a bound on the objective
        self.history: list[Improvement] = []
        self.phases: defaultdict[str, Phase] = defaultdict(Phase)
        self.iterations = 0
        self.fraction = 0.0  # the share of the iteration limit that is used up
        self.statistics = Statistics({}, [])
        self.proof_counters = ProofCounters()

        self._true_costs: TrueCosts | None = None
        self._last_report = -math.inf
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        """The time since the solve began, less the time that was excluded."""
        return time.monotonic() - self._started

    def exclude_time(self, seconds: float) -> None:
        """Take time that has passed off the clock."""
        self._started += seconds

    def deadline(self, reserve: float) -> float:
        """Return when to stop so that some seconds are left, but at most half of the time limit."""
        return max(self.time_limit - reserve, self.time_limit / 2)

    def set_network(self, network: Network) -> None:
        """Forget the incumbent, and expect solutions for this network from now on."""
        self.network = network
        self.best = NO_SOLUTION
        self._true_costs = None

    def use_true_costs(self) -> None:
        """From now on, add to a solution's cost what its breaks cost, which the searches leave out.

        A proof needs this, since it compares its bounds with the cost of the incumbent.
        """
        if has_costly_breaks(self.network) and not self._true_costs:
            self._true_costs = TrueCosts(self.network)
            if self.has_plan:
                self.best = self._true_costs.corrected(self.best)

    @property
    def has_plan(self) -> bool:
        return self.best.cost < math.inf

    def record_solution(self, solution: Solution, phase: str) -> bool:
        """Keep a solution if it is the best so far, and tell whether it was."""
        if self._true_costs:
            solution = self._true_costs.corrected(solution)
        with self._lock:
            if phase == "search":
                self.best_of_search = min(self.best_of_search, solution)
            if self.has_plan and not solution.beats(self.best):
                return False
            self.phases[phase].improvements += 1
            if solution.shortfall == self.best.shortfall:
                self.phases[phase].gain += self.best.cost - solution.cost
            self.best = solution
            improvement = Improvement(
                seconds=self.seconds,
                objective=self.network.objective(solution.cost),
                shortfall=self.network.missing(solution.tours),
                phase=phase,
                iterations=self.iterations,
            )
            self.history.append(improvement)
            return True

    def raise_bound(self, bound: float) -> None:
        """Keep a lower bound on the cost if it is the best so far. Infinity means infeasible."""
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                # Of bounds that come in quick succession, the history keeps only the last.
                bounds = self.bounds
                if len(bounds) > 1 and self.seconds < BOUND_HISTORY_SPACING * bounds[-2][0]:
                    bounds.pop()
                if bound < math.inf:
                    bounds.append((self.seconds, self.network.objective(bound)))

    def plan_history(self, repeatable: bool) -> History:
        """Return the history for the plan file. A repeatable run counts iterations, not seconds."""
        steps = tuple(
            (
                step.iterations if repeatable else round(step.seconds, 3),
                round(step.objective, 4),
                step.shortfall,
            )
            for step in self.history
        )
        if repeatable:
            return History(unit="iterations", end=self.iterations, steps=steps)
        bounds = tuple((round(seconds, 3), bound) for seconds, bound in self.bounds) or None
        return History(unit="seconds", end=round(self.seconds, 3), steps=steps, bounds=bounds)

    def add_time(self, phase: str, seconds: float) -> None:
        """Record one call of a phase, and the seconds that it took."""
        with self._lock:
            self.phases[phase].calls += 1
            self.phases[phase].seconds += seconds

    @contextlib.contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Report that a phase begins, and record the block's duration as one call of it."""
        self.report(phase)
        started = time.monotonic()
        yield
        self.add_time(phase, time.monotonic() - started)

    def report(self, phase: str, showing: Solution | None = None) -> None:
        """Call `on_progress`, unless it has just been called.

        If a solution is given as `showing`, the report describes it instead of the incumbent.
        """
        seconds = self.seconds
        if not self.on_progress or seconds < self._last_report + REPORT_EVERY:
            return
        self._last_report = seconds
        fraction = min(1.0, max(self.fraction, seconds / self.time_limit))
        best = showing or self.best
        has_objective = best.cost < math.inf and self.shows_objective
        self.on_progress(
            Progress(
                phase=phase,
                seconds=seconds,
                fraction=fraction or None,
                iterations=self.iterations,
                objective=self.network.objective(best.cost) if has_objective else None,
                shortfall=self.network.missing(best.tours) if has_objective else 0,
                bound=self.network.objective(self.bound) if math.isfinite(self.bound) else None,
            )
        )

    @contextlib.contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Within the block, make Ctrl-C set `interrupted` instead of raising an exception."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous or signal.default_int_handler)
