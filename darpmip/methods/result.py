"""The `Result` that a solve returns: the plan, its figures, and how the method found it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from darpmip.io.files import FilePath
from darpmip.io.plan_json import write_plan
from darpmip.io.text_tables import day_figures, key_figures, printable, text_table
from darpmip.methods.proof_statistics import ProofStatistics
from darpmip.network.building import build_network
from darpmip.network.network import Column
from darpmip.problem.changes import Changes
from darpmip.problem.idle_time import advice_on_idle_time
from darpmip.problem.instance import OUTSOURCED, Instance
from darpmip.problem.plan import Plan, PooledRoute, Status
from darpmip.problem.rides import ride_warnings

MAX_UNSERVED_SHOWN = 10


class Improvement(NamedTuple):
    """An Improvement records the moment at which the method found a new best plan."""

    seconds: float  # since the start of the solve
    objective: float
    shortfall: int  # the number of required requests that the plan leaves unserved
    phase: str  # the part of the method that found the plan
    iterations: int  # made by then, by all workers together


class Operator(NamedTuple):
    """An Operator holds the statistics of one operator of a published search."""

    calls: int
    successes: int  # the calls that improved the search's current solution
    weight: float  # its share of the weight of the operators among which it is drawn


@dataclass
class Phase:
    """A Phase records what one part of the method cost and what it gained.

    `seconds` are summed over the workers. `improvements` counts the new best plans that the phase
    found. `gain` sums how much they improved the objective, among plans of equal shortfall.
    """

    seconds: float = 0.0
    calls: int = 0
    improvements: int = 0
    gain: float = 0.0


@dataclass(frozen=True, repr=False)
class Result:
    """A Result holds a checked plan, its figures, and the record of how it was found."""

    instance: Instance
    plan: Plan
    figures: dict[str, float]  # the checker's, such as "served" and "distance"
    history: tuple[Improvement, ...]
    phases: dict[str, Phase]
    operators: dict[str, Operator]  # empty unless the search is a published one
    diversity: tuple[float, ...]  # the entropy over the course of `sarp-alns`
    iterations: int  # summed over the workers
    seconds: float  # of wall time, without first-time compilation
    interrupted: bool  # whether Ctrl-C ended the solve
    changes: Changes | None = None  # after replanning, the differences from the old plan
    proof: ProofStatistics | None = None  # None unless column generation gave a bound
    marginal_costs: dict[str, float] | None = None  # by request id, the duals of `proof.root_bound`
    _columns: tuple[Column, ...] = ()  # the search's pool, from which `pool` is made on demand

    @cached_property
    def pool(self) -> tuple[PooledRoute, ...]:
        """The plan's routes and the best others that the search saw. Replanning leaves it empty."""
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
        """Messages on rides and arrivals that break no rule but are absurd, each with a remedy."""
        return ride_warnings(self.instance, self.plan)

    def __repr__(self) -> str:
        return "\n\n".join([self.summary(verbose=True), *map(printable, self.warnings)])

    def summary(self, verbose: bool = False) -> str:
        """Return the figures and the unserved requests as text.

        If `verbose`, the text also has tables of the method's phases, proof and operators.
        """
        sections = [self._figures_text(verbose)]
        if verbose:
            sections += [self._phases_text(), self._proof_text(), self._operators_text()]
        sections += [
            self._outsourced_text(),
            self._unserved_text(),
            "" if self.plan.replanned else advice_on_idle_time(self.instance, self.plan),
            printable("\n".join(f"broken: {limit}" for limit in self.broken)),
            "" if self.changes is None else printable(str(self.changes)),
        ]
        return "\n\n".join(section for section in sections if section)

    def _figures_text(self, verbose: bool) -> str:
        status = f"{self.status} (interrupted)" if self.interrupted else self.status
        effort = f"{self.seconds:.1f} s"
        if self.instance.travel.is_geographic and not verbose:  # the reader is probably a planner
            figures = day_figures(self.instance, self.plan, self.figures)
        else:
            figures = key_figures(self.instance, self.plan, self.figures)
            effort += f", {self.iterations:,} iterations"
        rows = [("status", status), *figures, ("solved in", effort)]
        return "\n".join(f"{name:<19}{value}" for name, value in rows)

    def _phases_text(self) -> str:
        return text_table(
            ("phase", "calls", "worker seconds", "improvements", "gain"),
            [
                (
                    name,
                    phase.calls,
                    f"{phase.seconds:.2f}",
                    phase.improvements,
                    f"{phase.gain:z.2f}",
                )
                for name, phase in self.phases.items()
            ],
        )

    def _proof_text(self) -> str:
        if not (proof := self.proof):
            return ""
        header = ("root bound", "nodes", "columns", "cuts", "seconds in pricing")
        sizes = (f"{count:,}" for count in (proof.nodes, proof.columns, proof.cuts))
        row = (f"{proof.root_bound:.4f}", *sizes, f"{proof.pricing_seconds:.2f}")
        table = text_table(header, [row])
        if not proof.fixings:
            return table
        counts = (proof.fixings, proof.removed_arcs, proof.removed_columns)
        fixing = text_table(
            ("reduced-cost fixings", "arcs removed", "columns removed"),
            [[f"{count:,}" for count in counts]],
        )
        return f"{table}\n\n{fixing}"

    def _operators_text(self) -> str:
        rows = [
            (name, operator.calls, operator.successes, f"{operator.weight:.3f}")
            for name, operator in self.operators.items()
        ]
        return text_table(("operator", "calls", "successes", "weight"), rows) if rows else ""

    def _outsourced_text(self) -> str:
        names = [entry.request for entry in self.plan.unserved if entry.reason == OUTSOURCED]
        if len(names) > MAX_UNSERVED_SHOWN:
            names[MAX_UNSERVED_SHOWN:] = [f"and {len(names) - MAX_UNSERVED_SHOWN} more"]
        return printable(f"given to a taxi firm: {', '.join(names)}") if names else ""

    def _unserved_text(self) -> str:
        unserved = [entry for entry in self.plan.unserved if entry.reason != OUTSOURCED]
        lines = [
            printable(f"unserved {entry.request}: {entry.reason}")
            for entry in unserved[:MAX_UNSERVED_SHOWN]
        ]
        if len(unserved) > MAX_UNSERVED_SHOWN:
            lines.append(f"and {len(unserved) - MAX_UNSERVED_SHOWN} more, listed in the plan")
        return "\n".join(lines)
