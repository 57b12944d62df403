"""Solves a MILP, and trusts a solution only once the checker has passed it."""

import math
import time
from collections.abc import Callable
from typing import Any

from darpmip.models.milp.formulation import formulate
from darpmip.models.milp.objective import ScaledObjective
from darpmip.models.slack_lp import schedule_tours
from darpmip.models.solvers import Listener, optimise
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours
from darpmip.network.network import Network, Solution, Tours, is_proven
from darpmip.network.relaxations import relax_for_milp
from darpmip.problem.instance import Instance


def prove(
    send: Callable[[tuple[str, Any]], None],
    receive: Callable[[], tuple[Solution | None, float]],
    instance: Instance,
    name: str | None,
    solver: str,
) -> None:
    """Build the model, wait for a start and a deadline, then send solutions and bounds.

    An infinite bound means that the instance is infeasible.
    """
    network = build_network(instance)
    milp = formulate(relax_for_milp(network), name)
    objective = ScaledObjective(milp)
    send(("built", milp.name))
    start, deadline = receive()
    warm_start = start is not None and milp.set_tours(start.tours)
    if start and warm_start:
        objective.fit(start.cost)
    # Solutions that had to be excluded are no longer covered by the solver's bound.
    excluded, bound = math.inf, -math.inf

    def on_solution() -> None:
        send(("solution", Solution(0, math.inf, milp.tours())))  # its true cost is not known yet

    def on_bound(claimed: float) -> None:
        nonlocal bound
        if (value := min(objective.bound(claimed), excluded)) > bound:
            bound = value
            send(("bound", bound))

    while True:
        outcome = optimise(
            milp.model,
            solver,
            seconds_left=lambda: deadline - time.time(),
            warm_start=warm_start,
            listener=Listener(
                on_solution, lambda value: on_bound(value) if value < math.inf else None
            ),
        )
        on_bound(outcome.bound)
        if outcome.objective is None:
            return
        cost = _true_cost(network, milp.tours())
        if cost < math.inf:
            send(("solution", Solution(0, cost, milp.tours())))
        excluded = min(excluded, cost)
        if not outcome.finished or is_proven(excluded, bound, network.cost_unit):
            return
        if not milp.graph.arcs:
            return
        # The model is a relaxation, if only by the solver's tolerances. It may take a plan that is
        # infeasible, or dearer than it seems.
        milp.exclude_solution()
        objective.fit(excluded)
        warm_start = False


def _true_cost(network: Network, tours: Tours) -> float:
    if (schedules := schedule_tours(network, tours)) is None:
        return math.inf
    plan, verdict = plan_from_tours(network, tours, schedules, str)
    return network.objective(plan.objective) if verdict.ok else math.inf
