"""What a solve returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from darpmip.io.files import FilePath
from darpmip.io.plan_json import write_plan
from darpmip.io.text_tables import day_figures, key_figures, printable, text_table
from darpmip.network.building import build_network
from darpmip.network.network import Column
from darpmip.problem.changes import Changes
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan, PooledRoute, Status
from darpmip.problem.rides import ride_warnings

MAX_UNSERVED_SHOWN = 10


class Improvement(NamedTuple):
    """A new best plan. `shortfall` counts the required requests that it leaves unserved."""

    seconds: float
    objective: float
    shortfall: int
    phase: str
    iterations: int


class Operator(NamedTuple):
    """A success improved the search's current plan. Weights are shares within their group."""

    calls: int
    successes: int
    weight: float


@dataclass
class Phase:
    """What one part of the method cost, in seconds summed over the workers, and what it gained.

    The gain is the improvement of the best objective, between plans of equal shortfall.
    """

    seconds: float = 0.0
    calls: int = 0
    improvements: int = 0
    gain: float = 0.0


@dataclass(frozen=True, repr=False)
class Result:
    """A checked plan, its figures, and how it was found."""

    instance: Instance
    plan: Plan
    figures: dict[str, float]
    history: tuple[Improvement, ...]
    phases: dict[str, Phase]
    operators: dict[str, Operator]  # of a published search
    diversity: tuple[float, ...]  # the entropy over the course of `sarp-alns`
    iterations: int
    seconds: float
    interrupted: bool
    changes: Changes | None = None  # against the old plan, after replanning
    _columns: tuple[Column, ...] = ()

    @cached_property
    def pool(self) -> tuple[PooledRoute, ...]:
        """The plan's routes, and the best others that the search saw; none after replanning."""
        from darpmip.methods.pooled_routes import pool_of

        if self.plan.replanned:
            return ()
        return pool_of(build_network(self.instance), self.plan, self._columns)

    @property
    def status(self) -> Status:
        return self.plan.status

    @property
    def objective(self) -> float:
        return self.plan.objective

    @property
    def bound(self) -> float | None:
        return self.plan.bound

    @property
    def feasible(self) -> bool:
        """Whether the plan meets every rule, and keeps every promise."""
        return self.status in ("optimal", "feasible") and not self.broken

    @property
    def broken(self) -> tuple[str, ...]:
        """The limits and promises that replanning could not keep."""
        return self.plan.replanned.broken if self.plan.replanned else ()

    @property
    def gap(self) -> float | None:
        """How far the bound lies from the objective, as a share of the objective."""
        return self.plan.gap

    def save(self, path: FilePath) -> None:
        """Write the plan file."""
        write_plan(self.plan, path)

    @property
    def warnings(self) -> list[str]:
        """Rides and arrivals that break no rule but are absurd, each with its cure."""
        return ride_warnings(self.instance, self.plan)

    def __repr__(self) -> str:
        return "\n\n".join([self.summary(verbose=True), *map(printable, self.warnings)])

    def summary(self, verbose: bool = False) -> str:
        """The figures and the unserved requests; if `verbose`, also how the search went."""
        is_brief = self.instance.travel.is_geographic and not verbose
        rows = [
            ("status", self.status + (" (interrupted)" if self.interrupted else "")),
            *(day_figures if is_brief else key_figures)(self.instance, self.plan, self.figures),
            (
                "solved in",
                f"{self.seconds:.1f} s" + f", {self.iterations:,} iterations" * (not is_brief),
            ),
        ]
        figures = "\n".join(f"{name:<19}{value}" for name, value in rows)
        broken = printable("\n".join(f"broken: {what}" for what in self.broken))
        changes = printable(str(self.changes or ""))
        search = [self._phases(), self._operators()] if verbose else []
        return "\n\n".join(filter(None, [figures, *search, self._unserved(), broken, changes]))

    def _phases(self) -> str:
        return text_table(
            ("phase", "calls", "worker seconds", "improvements", "gain"),
            [
                (name, p.calls, f"{p.seconds:.2f}", p.improvements, f"{p.gain:z.2f}")
                for name, p in self.phases.items()
            ],
        )

    def _operators(self) -> str:
        rows = [
            (name, o.calls, o.successes, f"{o.weight:.3f}") for name, o in self.operators.items()
        ]
        return text_table(("operator", "calls", "successes", "weight"), rows) if rows else ""

    def _unserved(self) -> str:
        unserved = self.plan.unserved
        lines = [
            printable(f"unserved {entry.request}: {entry.reason}")
            for entry in unserved[:MAX_UNSERVED_SHOWN]
        ]
        if len(unserved) > MAX_UNSERVED_SHOWN:
            lines.append(f"and {len(unserved) - MAX_UNSERVED_SHOWN} more, listed in the plan")
        return "\n".join(lines)
