"""How long a search may run: by the clock, or by a count of iterations."""

import math
from collections.abc import Callable

from darpmip.methods.monitor import Monitor

# Used only to tell which of two limits is likely to end the search, without reading the clock.
NOMINAL_ITERATIONS_PER_SECOND = 200_000


class TimeBudget:
    repeatable = False

    def __init__(self, monitor: Monitor, deadline: float, workers: int) -> None:
        self.monitor, self.deadline, self.workers = monitor, deadline, workers
        self.opened, self._begun = monitor.seconds, False
        self.cancelled: Callable[[], bool] = lambda: False
        self._iterations, self._seconds = 0, 0.0

    @property
    def seconds(self) -> float:
        return max(self.deadline - self.opened, 1e-9)

    def take_over(self, opened: float) -> None:
        """Go on with a budget that others have drawn on since `opened`."""
        self.opened, self._begun = opened, True

    def note(self, iterations: int, seconds: float) -> None:
        """Learn the speed of one worker."""
        if not self._begun:
            self.opened, self._begun = self.monitor.seconds, True
        self._iterations += iterations
        self._seconds += seconds

    def fraction(self) -> float:
        return min(1.0, (self.monitor.seconds - self.opened) / self.seconds)

    def expected_iterations(self) -> float:
        return self.seconds * self.workers * self._iterations / max(self._seconds, 1e-9)

    def grant(self, iterations: int) -> int:
        return iterations

    def is_interrupted(self) -> bool:
        return self.monitor.interrupted or self.cancelled()

    def is_over(self) -> bool:
        return self.is_interrupted() or self.monitor.seconds >= self.deadline

    def is_spent(self) -> bool:
        """Whether no new task may begin."""
        return self.is_over()


class IterationBudget(TimeBudget):
    """No decision depends on the clock, which can only cut the search short."""

    repeatable = True

    def __init__(self, monitor: Monitor, deadline: float, workers: int, iterations: int) -> None:
        super().__init__(monitor, deadline, workers)
        self.limit, self.granted = iterations, 0
        within_time = monitor.time_limit * workers * NOMINAL_ITERATIONS_PER_SECOND
        self.planned = max(1, math.ceil(min(iterations, within_time)))

    def take_over(self, opened: float) -> None:
        super().take_over(opened)
        self.granted = self.monitor.iterations

    def fraction(self) -> float:
        return min(1.0, self.granted / self.planned)

    def expected_iterations(self) -> float:
        return self.planned

    def grant(self, iterations: int) -> int:
        iterations = min(iterations, self.limit - self.granted)
        self.granted += iterations
        return iterations

    def is_spent(self) -> bool:
        return self.granted >= self.limit or self.is_over()
