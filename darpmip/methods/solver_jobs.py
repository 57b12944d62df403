"""The functions that can run as a `Job` in the solver's process.

Each imports its model only when it is called, so that the main process never has to import Pyomo.
"""

from collections.abc import Sequence

from darpmip.methods.solver_process import Channel
from darpmip.models.cover.terms import CoverEffort, CoverTerms
from darpmip.network.fixed_route import FixedRoute, Transfer
from darpmip.network.fragments import Piece
from darpmip.network.linked_routes import LinkedRoutes
from darpmip.problem.instance import Instance


def find_covers(
    channel: Channel,
    terms: CoverTerms,
    effort: CoverEffort,
    pool: Sequence[Piece],
    incumbent: Sequence[Piece],
) -> None:
    """Run the covering model, and send each selection of pieces that it finds."""
    from darpmip.models.cover.diving import recombine

    recombine(channel.send, terms, effort, pool, incumbent)


def find_schedules(
    channel: Channel, routes: dict[int, FixedRoute], transfers: Sequence[Transfer]
) -> None:
    """Run the slack LP, and send its schedules in batches, each a dictionary by vehicle."""
    from darpmip.models.slack_lp import schedule_in_batches

    schedule_in_batches(channel.send, routes, transfers)


def find_linked_schedules(channel: Channel, linked: LinkedRoutes) -> None:
    """Run one slack LP for routes that stays tie together, and send its schedules or None."""
    from darpmip.models.slack_lp import schedule_jointly

    channel.send(schedule_jointly(linked))


def find_proof(channel: Channel, instance: Instance, formulation: str | None, solver: str) -> None:
    """Solve a compact MILP of the instance, exchanging messages with `exact.milp`."""
    from darpmip.models.milp.proof import prove

    prove(channel.send, channel.receive, instance, formulation, solver)


def find_phase_bounds(channel: Channel, instance: Instance) -> None:
    """Solve the LPs on the order of trips at a hub. Send each round, and ask whether to go on."""
    from darpmip.models.phases.cases import rising_bounds
    from darpmip.network.building import build_network

    for each in rising_bounds(build_network(instance)):
        channel.send(tuple(each))
        if not channel.receive():
            return
