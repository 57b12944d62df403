"""Budgets, which say how long a search may run: by the clock, or by a count of iterations.

Both classes implement the protocol `heuristics.search.Budget`. All times are seconds on the clock
of the solve, which is `Monitor.seconds`.
"""

import math
from collections.abc import Callable

from darpmip.methods.monitor import Monitor
from darpmip.methods.settings import Settings

# The assumed speed of one worker. It serves only to tell, without reading the clock, whether the
# time limit or the iteration limit is likely to end the search.
NOMINAL_ITERATIONS_PER_SECOND = 200_000
MIN_DURATION = 1e-9  # prevents division by zero


class TimeBudget:
    """A TimeBudget lasts until a deadline.

    It starts with the first call of `record_work`, so that the construction of the first solution
    does not count as a used part of it. The owner may replace `cancelled` to end the search early.
    """

    repeatable = False

    def __init__(self, monitor: Monitor, deadline: float, workers: int) -> None:
        self.monitor = monitor
        self.deadline = deadline
        self.workers = workers
        self.cancelled: Callable[[], bool] = lambda: False
        self._start_time = monitor.seconds
        self._has_started = False
        self._iterations_made = 0
        self._worker_seconds = 0.0

    @property
    def seconds(self) -> float:
        """The length of the whole budget."""
        return max(self.deadline - self._start_time, MIN_DURATION)

    def resume(self, start_time: float) -> None:
        """Continue a budget that other searches have been using since `start_time`."""
        self._start_time = start_time
        self._has_started = True

    def record_work(self, iterations: int, seconds: float) -> None:
        """Record that one worker made `iterations` in `seconds`, to estimate the search's speed."""
        if not self._has_started:
            self._start_time = self.monitor.seconds
            self._has_started = True
        self._iterations_made += iterations
        self._worker_seconds += seconds

    def fraction(self) -> float:
        """Return the share of the budget that is used up, from 0 to 1."""
        return min(1.0, (self.monitor.seconds - self._start_time) / self.seconds)

    def expected_iterations(self) -> float:
        """Estimate how many iterations all the workers together will have made at the end."""
        available = self.seconds * self.workers
        return available * self._iterations_made / max(self._worker_seconds, MIN_DURATION)

    def grant(self, iterations: int) -> int:
        """Reserve iterations for a task, and return how many of them it may make."""
        return iterations

    def is_interrupted(self) -> bool:
        """Tell whether the user or the budget's owner has stopped the search."""
        return self.monitor.interrupted or self.cancelled()

    def is_over(self) -> bool:
        """Tell whether running tasks must stop at once."""
        return self.is_interrupted() or self.monitor.seconds >= self.deadline

    def is_spent(self) -> bool:
        """Tell whether it is too late to begin a new task."""
        return self.is_over()


class IterationBudget(TimeBudget):
    """An IterationBudget lasts for a number of iterations, which makes a run repeatable.

    No decision of the search depends on the clock. The deadline can only cut the search short.
    """

    repeatable = True

    def __init__(self, monitor: Monitor, deadline: float, workers: int, iterations: int) -> None:
        super().__init__(monitor, deadline, workers)
        self._limit = iterations
        self._granted = 0
        possible_in_time = monitor.time_limit * workers * NOMINAL_ITERATIONS_PER_SECOND
        self._expected = max(1, math.ceil(min(iterations, possible_in_time)))

    def resume(self, start_time: float) -> None:
        super().resume(start_time)
        self._granted = self.monitor.iterations

    def fraction(self) -> float:
        return min(1.0, self._granted / self._expected)

    def expected_iterations(self) -> float:
        return self._expected

    def grant(self, iterations: int) -> int:
        iterations = min(iterations, self._limit - self._granted)
        self._granted += iterations
        return iterations

    def is_spent(self) -> bool:
        return self._granted >= self._limit or self.is_over()


def new_budget(settings: Settings, monitor: Monitor, deadline: float) -> TimeBudget:
    """Return the budget of iterations that the settings name, or else that of the time."""
    if settings.iterations is None:
        return TimeBudget(monitor, deadline, settings.workers)
    return IterationBudget(monitor, deadline, settings.workers, settings.iterations)
