"""The interface between a solution method and a search.

The method owns the budget and the threads. It asks a `Search` for a first solution, then asks for a
`Task` whenever a worker is idle, runs the task, and hands its result back to the search.
"""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any, NamedTuple, Protocol

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.network.network import Column, Network, Solution, Tours
from darpmip.network.prices import Prices


class Budget(Protocol):
    """A Budget is the time or the iterations that a search may use."""

    repeatable: bool  # If true, no decision may depend on the clock.

    def fraction(self) -> float:
        """Return the fraction of the budget that is used up, from 0 to 1."""

    def expected_iterations(self) -> float:
        """Return an estimate of the iterations that all workers will have made in the end."""

    def grant(self, iterations: int) -> int:
        """Reserve up to `iterations` iterations, and return how many may be made."""

    def is_over(self) -> bool:
        """Tell whether running tasks must stop at once. Any thread may ask."""

    def is_interrupted(self) -> bool:
        """Tell whether even the construction of a first solution must stop."""


class RemainingBudget:
    """What is left of a budget, as a budget of its own whose fraction starts at 0."""

    def __init__(self, budget: Budget) -> None:
        self.whole = budget
        self.spent = min(budget.fraction(), 1 - 1e-9)  # below 1, to avoid a division by zero
        self.repeatable = budget.repeatable

    def fraction(self) -> float:
        return max(0.0, self.whole.fraction() - self.spent) / (1 - self.spent)

    def expected_iterations(self) -> float:
        return self.whole.expected_iterations() * (1 - self.spent)

    def grant(self, iterations: int) -> int:
        return self.whole.grant(iterations)

    def is_over(self) -> bool:
        return self.whole.is_over()

    def is_interrupted(self) -> bool:
        return self.whole.is_interrupted()


class SearchSetup(NamedTuple):
    """Everything that a search is created from."""

    network: Network
    budget: Budget
    seed: int
    workers: int  # how many tasks may run at once
    start: Tours | None = None  # the tours to start from, one for each vehicle
    parameters: Any = None  # of the same type as `Search.default_parameters()`
    has_pool_lp: bool = False  # whether an LP will price the routes that the search meets


class Task(NamedTuple):
    """A Task is a piece of work for one worker.

    The solution that it finds is credited to `phase`.
    """

    run: Callable[[], Solution]
    phase: str = "search"


class Statistics(NamedTuple):
    """What a search reports about its own run."""

    operators: dict[str, tuple[int, int, float]]  # calls, successes and weight, by operator
    diversity: list[float]  # measured at intervals; empty if the search does not measure it

    @staticmethod
    def merged(parts: Sequence["Statistics"]) -> "Statistics":
        """Return the statistics of several workers as one.

        Counts are summed and weights are averaged. The diversity is that of the first part that
        has measured any.
        """
        tables = [part.operators for part in parts if part.operators]
        operators = {}
        if tables:
            for name in tables[0]:
                calls, successes, weights = zip(*(table[name] for table in tables), strict=True)
                operators[name] = sum(calls), sum(successes), fmean(weights)
        diversity = next((part.diversity for part in parts if part.diversity), [])
        return Statistics(operators, diversity)


class Search(Protocol):
    """A Search hands out tasks that run side by side, one for each worker.

    Workers are numbered from 0. Only the tasks run in other threads. Given the same order of calls,
    a search makes the same decisions.
    """

    def __init__(self, setup: SearchSetup) -> None: ...

    @classmethod
    def annealer_for(cls, network: Network) -> type[Annealer]:
        """Return the class whose kernels must be compiled before this search can run."""

    @classmethod
    def default_parameters(cls) -> Any:
        """Return the default parameters as a named tuple, or None if a user can set none."""
        return None

    def construct(self) -> Solution:
        """Build and return a first solution."""

    def warm_up(self) -> Solution:
        """Make a few iterations, so that the budget can time them, and return the best solution."""

    def next_task(self, worker: int) -> Task | None:
        """Return a task for an idle worker, or None if there is none for it at present."""

    def finished(self, worker: int, solution: Solution) -> Solution:
        """Take the result of a worker's task, and return the whole solution that follows from it.

        The two differ if the task worked on only a part of the instance.
        """

    def adopt(self, solution: Solution) -> None:
        """Take a new incumbent that was found outside this search."""
        return

    @property
    def repairs_plans(self) -> bool:
        """Tell whether the search makes use of any tours given to `queue_for_repair`."""
        return False

    @property
    def takes_roundings(self) -> bool:
        """Tell whether the search at present feeds the pool LP, and repairs its solutions."""
        return False

    @property
    def minimises_fleet(self) -> bool:
        """Tell whether the search only wants tours that serve more, or need a cheaper fleet."""
        return False

    @property
    def has_tight_fleet(self) -> bool:
        """Tell whether the search seldom manages to complete the tours that it is given."""
        return False

    def queue_for_repair(self, tours: Tours) -> None:
        """Take promising tours, which may leave requests out, to improve in a later task."""
        return

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        """Return the best `count` routes from the pool of one worker, or of all if it is None.

        A worker whose pool is read must not be running a task.
        """

    def take_new_columns(self, worker: int, prices: Sequence[Prices], count: int) -> list[Column]:
        """Return the routes of least reduced cost that a worker has met since the last call."""
        return []

    def iterations_of(self, worker: int) -> int:
        """Return the number of iterations that a worker has made."""

    def statistics(self) -> Statistics:
        return Statistics({}, [])
