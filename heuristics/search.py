"""What a method asks of a search."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any, NamedTuple, Protocol

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.network.network import Column, Network, Solution, Tours


class Budget(Protocol):
    """The work that a search may do, as it stands now."""

    repeatable: bool  # if so, no decision may depend on the clock

    def fraction(self) -> float:
        """How much is used up, from 0 to 1."""

    def expected_iterations(self) -> float:
        """How many iterations all the workers together will have made at the end."""

    def grant(self, iterations: int) -> int:
        """Book some iterations. Returns how many may really be made."""

    def is_over(self) -> bool:
        """Whether running tasks must stop at once. Any thread may ask."""

    def is_interrupted(self) -> bool:
        """Whether even a first plan is no longer waited for."""


class RemainingBudget:
    """What is left of a budget, as a budget of its own."""

    def __init__(self, budget: Budget) -> None:
        self.whole, self.spent = budget, min(budget.fraction(), 1 - 1e-9)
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
    network: Network
    budget: Budget
    seed: int
    workers: int
    start: Tours | None = None
    parameters: Any = None


class Task(NamedTuple):
    run: Callable[[], Solution]
    phase: str = "search"


class Statistics(NamedTuple):
    operators: dict[str, tuple[int, int, float]]  # calls, successes and weight
    diversity: list[float]

    @staticmethod
    def merged(parts: Sequence["Statistics"]) -> "Statistics":
        """Counts are summed and weights averaged. The diversity is the first one's that has any."""
        tables, operators = [part.operators for part in parts if part.operators], {}
        for name in tables[0] if tables else ():
            calls, successes, weights = zip(*(table[name] for table in tables), strict=True)
            operators[name] = sum(calls), sum(successes), fmean(weights)
        return Statistics(operators, next((p.diversity for p in parts if p.diversity), []))


class Search(Protocol):
    """Hands out tasks that run side by side, one for each worker.

    Only the tasks run in other threads. Given the same order of calls, a search makes the same
    decisions.
    """

    def __init__(self, job: SearchSetup) -> None: ...

    @classmethod
    def annealer_for(cls, network: Network) -> type[Annealer]:
        """Whose kernels have to be compiled."""

    @classmethod
    def default_parameters(cls) -> Any:
        """A named tuple, if a user can set any."""
        return None

    def construct(self) -> Solution:
        """A first plan."""

    def warm_up(self) -> Solution:
        """Make a few iterations, which show the budget how long one takes."""

    def next_task(self, worker: int) -> Task | None:
        """Work for an idle worker, or None if that has to wait for the others."""

    def finished(self, worker: int, solution: Solution) -> Solution:
        """Take the result of a worker's task. Returns the whole plan that follows from it."""

    def adopt(self, solution: Solution) -> None:
        """Take a plan that was found elsewhere and is the best so far."""
        return

    @property
    def repairs_plans(self) -> bool:
        """Whether the search has any use for `queue_for_repair`."""
        return False

    def queue_for_repair(self, solution: Solution) -> None:
        """Take a promising plan, perhaps an incomplete one, to be improved in a later task."""
        return

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        """The best routes that one worker, or all, have seen. It must not be running a task."""

    def iterations_of(self, worker: int) -> int: ...

    def statistics(self) -> Statistics:
        return Statistics({}, [])
