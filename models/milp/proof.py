"""Solve a MILP for the exact method, and trust a solution only once the checker has passed it.

The model is a relaxation, if only by the leeway of `network.tolerance`. Its optimum may be
infeasible, or cost more than it seems to. Such a solution is cut off, and the model is solved
again. Where only rounding decides whether the checker accepts a solution, the bound can rise no
further, but another solution may still meet it.
"""

import math
import time
from collections.abc import Callable
from typing import Any

from darpmip.models.milp.formulation import formulate
from darpmip.models.milp.objective import ScaledObjective
from darpmip.models.slack_lp import schedule_jointly, schedule_tours
from darpmip.models.solvers import Listener, optimise
from darpmip.network.breaks import may_pass_checker, route_with_breaks
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours
from darpmip.network.linked_routes import best_releases
from darpmip.network.network import Network, Solution, Tours, is_proven
from darpmip.network.relaxations import relax_for_milp
from darpmip.network.tolerance import cost_of_leeway, with_leeway
from darpmip.problem.checker import TIME_RULES, TOLERANCE, Violation
from darpmip.problem.instance import Instance

MAX_UNDECIDED = 20  # So many solutions that may or may not be feasible are cut off, at most.


def prove(
    send: Callable[[tuple[str, Any]], None],
    receive: Callable[[], tuple[Solution | None, float]],
    instance: Instance,
    formulation: str | None,
    solver: str,
) -> None:
    """Build the MILP and solve it, until there is a proof or time is up.

    Once the model is built, `receive` gives a warm start or None, and a deadline on the clock of
    `time.time`. `send` is given these messages:

    - ("built", the name of the formulation), once.
    - ("solution", a Solution). Its cost is infinite if it has not been checked yet.
    - ("bound", a lower bound on the cost). An infinite bound means that there is no feasible plan.
    """
    network = build_network(instance)
    milp = formulate(relax_for_milp(with_leeway(network)), formulation)
    objective = ScaledObjective(milp)
    send(("built", milp.name))
    start, deadline = receive()
    warm_start = start is not None and milp.set_tours(start.tours)
    if start and warm_start:
        objective.rescale(start.cost)
    bound = -math.inf
    # The solver's bound does not cover the solutions that were cut off, so it is capped at the
    # least checked cost among them.
    best_checked_cost = math.inf
    undecided_bounds: list[float] = []  # It is also capped at the bounds of the undecided ones.

    def send_unchecked_solution() -> None:
        send(("solution", Solution(shortfall=0, cost=math.inf, tours=milp.tours())))

    def send_bound(solver_bound: float) -> None:
        nonlocal bound
        new_bound = min(objective.safe_bound(solver_bound), best_checked_cost, *undecided_bounds)
        if new_bound > bound:
            bound = new_bound
            send(("bound", bound))

    def send_finite_bound(solver_bound: float) -> None:
        """Pass on a running solver's bound. Only a finished solver may claim infeasibility."""
        if solver_bound < math.inf:
            send_bound(solver_bound)

    while True:
        outcome = optimise(
            milp.model,
            solver,
            seconds_left=lambda: deadline - time.time(),
            warm_start=warm_start,
            listener=Listener(on_solution=send_unchecked_solution, on_bound=send_finite_bound),
        )
        send_bound(outcome.bound)
        if outcome.objective is None:
            return
        tours, is_certain = best_releases(network, milp.tours(), schedule_jointly)
        cost = math.inf
        if tours is not None:
            cost, is_cost_certain = _checked_cost(network, tours)
            is_certain &= is_cost_certain
            if cost < math.inf:
                send(("solution", Solution(shortfall=0, cost=cost, tours=tours)))
        best_checked_cost = min(best_checked_cost, cost)
        bound_of_the_rest = max(bound, objective.safe_bound(outcome.bound))
        if not outcome.finished or is_proven(
            best_checked_cost, bound_of_the_rest, network.cost_unit
        ):
            return
        if not milp.graph.arcs:  # There is no other solution.
            return
        if not is_certain:
            if cost < math.inf or len(undecided_bounds) == MAX_UNDECIDED:
                return
            undecided_bounds.append(bound)
            milp.exclude_solution()
        elif milp.network.leeway and best_checked_cost - bound <= cost_of_leeway(network):
            # The tolerance allows no better plan. The gap that is left is waiting which the leeway
            # saves. Many solutions may share it, so they are not cut off one by one.
            milp = formulate(relax_for_milp(network), milp.name)
            objective = ScaledObjective(milp)
        else:
            milp.exclude_solution()
        objective.rescale(best_checked_cost)
        warm_start = False


def _checked_cost(network: Network, tours: Tours) -> tuple[float, bool]:
    """Return the cost of the tours with their best schedules, or infinity if they break a rule.

    The second result tells whether it is certain that the checker accepts no cheaper schedules.
    """
    driven = [(vehicle, tour) for vehicle, tour in enumerate(tours) if tour]
    schedules = schedule_tours(network, tours)
    if schedules is None:
        if network.has_hub:
            return math.inf, schedule_tours(with_leeway(network), tours) is None
        return math.inf, not all(may_pass_checker(network, *route) for route in driven)
    # The last argument gives the reasons for unserved requests, which nobody reads here.
    plan, verdict = plan_from_tours(network, tours, schedules, str)
    if not verdict.ok:
        return math.inf, not all(map(_is_narrow, verdict.violations))
    is_certain = all(route_with_breaks(network, *route).is_best for route in driven)
    return network.objective(plan.objective), is_certain


def _is_narrow(violation: Violation) -> bool:
    """Tell whether other times might mend a violation.

    The model lets a stranded vehicle be idle only if it misses its end very narrowly.
    """
    is_small = violation.amount is not None and violation.amount <= 2 * TOLERANCE
    return violation.rule == "idle" or (violation.rule in TIME_RULES and is_small)
