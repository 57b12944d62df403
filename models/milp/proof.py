"""Solves a MILP, and trusts a solution only once the checker has passed it."""

import math
import time
from collections.abc import Callable
from typing import Any

from darpmip.models.milp.formulation import formulate
from darpmip.models.slack_lp import schedule_tours
from darpmip.models.solvers import Listener, optimise
from darpmip.problem.assembly import assemble
from darpmip.problem.instance import Instance
from darpmip.problem.network import Network, Solution, Tours, build_network, is_proven


def prove(
    send: Callable[[tuple[str, Any]], None],
    receive: Callable[[], tuple[Tours | None, float]],
    instance: Instance,
    name: str | None,
    solver: str,
) -> None:
    """Build the model, wait for a start and a deadline, then send solutions and bounds.

    An infinite bound means that the instance is infeasible.
    """
    milp = formulate(build_network(instance), name)
    send(("built", milp.name))
    start, deadline = receive()
    warm_start = start is not None and milp.set_tours(start)
    # Solutions that had to be excluded are no longer covered by the solver's bound.
    excluded, bound = math.inf, -math.inf

    def on_solution() -> None:
        send(("solution", Solution(0, math.inf, milp.tours())))  # its true cost is not known yet

    def on_bound(value: float) -> None:
        nonlocal bound
        if (value := min(value, excluded)) > bound:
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
        cost = _true_cost(milp.network, milp.tours())
        if cost < math.inf:
            send(("solution", Solution(0, cost, milp.tours())))
        excluded = min(excluded, cost)
        if not outcome.finished or is_proven(excluded, bound):
            return
        # The solver's tolerances let it accept a plan that is infeasible, or dearer than it seems.
        if not milp.graph.arcs:
            return
        milp.exclude_solution()
        warm_start = False


def _true_cost(network: Network, tours: Tours) -> float:
    if (schedules := schedule_tours(network, tours)) is None:
        return math.inf
    plan, verdict = assemble(network, tours, schedules, str)
    return network.objective(plan.objective) if verdict.ok else math.inf
