"""The work that the solver's process takes. Only that process pays for importing Pyomo."""

from collections.abc import Sequence

from darpmip.methods.solver_process import Line
from darpmip.models.cover.terms import CoverTerms, Effort
from darpmip.problem.fixed_route import FixedRoute, Transfer
from darpmip.problem.fragments import Piece
from darpmip.problem.instance import Instance


def find_covers(
    line: Line, terms: CoverTerms, effort: Effort, pool: Sequence[Piece], incumbent: Sequence[Piece]
) -> None:
    from darpmip.models.cover.diving import recombine

    recombine(line.send, terms, effort, pool, incumbent)


def find_schedules(
    line: Line, routes: dict[int, FixedRoute], transfers: Sequence[Transfer]
) -> None:
    from darpmip.models.slack_lp import schedule_in_batches

    schedule_in_batches(line.send, routes, transfers)


def find_proof(line: Line, instance: Instance, formulation: str | None, solver: str) -> None:
    from darpmip.models.milp.proof import prove

    prove(line.send, line.receive, instance, formulation, solver)
