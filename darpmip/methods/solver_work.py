"""The work that the solver's process takes. Only that process pays for importing Pyomo."""

from collections.abc import Sequence

from darpmip.methods.solver_process import Channel
from darpmip.models.cover.terms import CoverEffort, CoverTerms
from darpmip.network.fixed_route import FixedRoute, Transfer
from darpmip.network.fragments import Piece
from darpmip.problem.instance import Instance


def find_covers(
    line: Channel,
    terms: CoverTerms,
    effort: CoverEffort,
    pool: Sequence[Piece],
    incumbent: Sequence[Piece],
) -> None:
    from darpmip.models.cover.diving import recombine

    recombine(line.send, terms, effort, pool, incumbent)


def find_schedules(
    line: Channel, routes: dict[int, FixedRoute], transfers: Sequence[Transfer]
) -> None:
    from darpmip.models.slack_lp import schedule_in_batches

    schedule_in_batches(line.send, routes, transfers)


def find_proof(line: Channel, instance: Instance, formulation: str | None, solver: str) -> None:
    from darpmip.models.milp.proof import prove

    prove(line.send, line.receive, instance, formulation, solver)
