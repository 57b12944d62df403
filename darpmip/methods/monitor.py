"""The clock of a solve, its best plan so far, and the record of how that was found."""

import contextlib
import math
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from darpmip.heuristics.search import Statistics
from darpmip.methods.result import Improvement, Phase
from darpmip.network.network import Network, Solution
from darpmip.problem.plan import History, relative_gap

REPORT_EVERY = 0.1  # seconds
NO_PLAN = Solution(10**18, math.inf, ())


class Progress(NamedTuple):
    """The state of a running solve. `fraction` is None when there is no limit to measure by."""

    phase: str
    seconds: float
    fraction: float | None
    iterations: int
    objective: float | None
    shortfall: int
    bound: float | None

    @property
    def gap(self) -> float | None:
        """How far the bound lies from the objective of a complete plan, as a share of that."""
        if self.objective is None or self.bound is None or self.shortfall:
            return None
        return relative_gap(self.objective, self.bound)


class Monitor:
    """Any thread may offer plans and bounds. Only the one that made it reports."""

    def __init__(self, time_limit: float, on_progress: Callable[[Progress], None] | None) -> None:
        self._started, self.time_limit, self.on_progress = time.monotonic(), time_limit, on_progress
        self.interrupted, self.shows_objective = False, True
        self.network: Network  # set once it is built, which is on the clock too
        self.best = NO_PLAN
        self.bound = -math.inf
        self.bounds: list[tuple[float, float]] = []  # seconds and objective
        self.history: list[Improvement] = []
        self.phases: defaultdict[str, Phase] = defaultdict(Phase)
        self.iterations, self.fraction = 0, 0.0
        self.statistics = Statistics({}, [])
        self._reported, self._lock = -math.inf, threading.Lock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def exclude_time(self, seconds: float) -> None:
        """Take time that has passed off the clock."""
        self._started += seconds

    def deadline(self, keeping: float) -> float:
        """When to stop, so that some seconds are left; but never more than half the time."""
        return max(self.time_limit - keeping, self.time_limit / 2)

    def set_network(self, network: Network) -> None:
        """Plans are for this network from now on."""
        self.network, self.best = network, NO_PLAN

    @property
    def has_plan(self) -> bool:
        return self.best.cost < math.inf

    def record_solution(self, solution: Solution, phase: str) -> bool:
        """Keep a solution if it is the best so far, and say whether it was."""
        with self._lock:
            if self.has_plan and not solution.beats(self.best):
                return False
            self.phases[phase].improvements += 1
            if solution.shortfall == self.best.shortfall:
                self.phases[phase].gain += self.best.cost - solution.cost
            self.best, objective = solution, self.network.objective(solution.cost)
            missing = self.network.missing(solution.tours)
            self.history.append(
                Improvement(self.seconds, objective, missing, phase, self.iterations)
            )
            return True

    def raise_bound(self, bound: float) -> None:
        """Keep a bound if it is the best so far. An infinite one says that there is no plan."""
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                # Of the bounds that come in quick succession, the last stands for all.
                if len(self.bounds) > 1 and self.seconds < 1.02 * self.bounds[-2][0]:
                    self.bounds.pop()
                if bound < math.inf:
                    self.bounds.append((self.seconds, self.network.objective(bound)))

    def plan_history(self, repeatable: bool) -> History:
        """The history for the plan. A repeatable run's must not depend on the clock."""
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
        with self._lock:
            self.phases[phase].calls += 1
            self.phases[phase].seconds += seconds

    @contextlib.contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        self.report(phase)
        started = time.monotonic()
        yield
        self.add_time(phase, time.monotonic() - started)

    def report(self, phase: str, showing: Solution | None = None) -> None:
        """`showing` stands in for the best plan."""
        if not self.on_progress or (seconds := self.seconds) < self._reported + REPORT_EVERY:
            return
        self._reported = seconds
        fraction = min(1.0, max(self.fraction, seconds / self.time_limit))
        best = showing or self.best
        known = best.cost < math.inf and self.shows_objective
        self.on_progress(
            Progress(
                phase=phase,
                seconds=seconds,
                fraction=fraction or None,
                iterations=self.iterations,
                objective=self.network.objective(best.cost) if known else None,
                shortfall=self.network.missing(best.tours) if known else 0,
                bound=self.network.objective(self.bound) if math.isfinite(self.bound) else None,
            )
        )

    @contextlib.contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Turn Ctrl-C into `interrupted`, so that the best plan survives it."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous or signal.default_int_handler)
