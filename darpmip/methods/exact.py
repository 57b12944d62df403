"""The exact method: a MILP in the solver's process, warm-started by a search."""

import logging
import math
import time
from collections.abc import Callable

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.monitor import Monitor
from darpmip.methods.settings import Settings
from darpmip.methods.solver_process import Job
from darpmip.models.milp.size import require_room
from darpmip.problem.errors import SolverError
from darpmip.problem.network import Solution, Tours, is_proven
from darpmip.problem.plan import Plan

logger = logging.getLogger("darpmip")

SEARCH_SHARE = 0.2  # of the time limit, at most
WIND_DOWN = 0.3  # seconds for the solver to stop by itself before it is killed

RunSearch = Callable[[float, Callable[[], bool]], object]
"""Runs the heuristic until a deadline, or until it is cancelled."""


def solve_exactly(
    settings: Settings,
    monitor: Monitor,
    fitter: Fitter,
    start: Tours | None,
    deadline: float,
    run_search: RunSearch,
) -> None:
    """Leaves the best plan and the bound in the monitor."""
    network = monitor.network
    require_room(network, settings.formulation)
    if not network.vehicles:
        monitor.bound = math.inf if network.min_served else 0.0
        return

    def search_briefly(cancelled: Callable[[], bool]) -> None:
        seconds = min(SEARCH_SHARE * deadline, 0.1 + (network.requests / 40) ** 2, 120)
        until = deadline if settings.iterations is not None else monitor.seconds + seconds
        run_search(min(until, deadline), cancelled)

    arguments = (network.instance, settings.formulation, settings.solver)
    with Job("darpmip.models.milp.proof:prove", *arguments, receives=True) as job:
        if settings.warm_start:
            search_briefly(lambda: job.has_failed)
        elif start:
            monitor.offer(fitter.fit(start), "start")
        first = monitor.best.tours if settings.warm_start else None
        job.send((first, time.time() + deadline - WIND_DOWN - monitor.seconds))
        _follow(job, monitor, fitter, deadline)
    if monitor.bound == math.inf and not settings.warm_start:
        search_briefly(lambda: False)  # no complete plan exists, so serve as many as possible


def _follow(job: Job, monitor: Monitor, fitter: Fitter, deadline: float) -> None:
    phase, began = "model", monitor.seconds

    def give_up() -> bool:
        monitor.report(phase)
        return monitor.interrupted or monitor.seconds > deadline

    try:
        for kind, content in job.messages(give_up):
            if kind == "built":
                monitor.charge(phase, monitor.seconds - began)
                phase, began = f"{content} MILP", monitor.seconds
            elif kind == "bound":
                monitor.bound = content
            elif (fitted := fitter.fit(content.tours)).tours == content.tours:
                # Where riders share, the kernel's schedule may cost more than the LP's.
                cost = min(fitted.cost, content.cost)
                monitor.offer(Solution(fitted.shortfall, cost, fitted.tours), phase)
    except SolverError as error:
        if not monitor.has_plan:
            raise
        logger.warning("The MILP ended early: %s", error)
    monitor.charge(phase, monitor.seconds - began)


def with_proof(plan: Plan, monitor: Monitor) -> Plan:
    """The plan with the status and the bound that the MILP has earned it."""
    bound, cost = monitor.bound, monitor.network.objective(plan.objective)
    if bound == -math.inf:
        return plan
    if plan.status != "feasible":
        proof = {"status": "infeasible"} if bound == math.inf else {}
        return plan.model_copy(update=proof or {"bound": monitor.network.objective(bound)})
    if bound > cost + 1e-5 * (1 + abs(cost)):
        logger.warning("The solver's bound is refuted by a checked plan, and was dropped.")
        return plan
    status = "optimal" if is_proven(cost, bound) else "feasible"
    bound = monitor.network.objective(min(bound, cost))
    return plan.model_copy(update={"status": status, "bound": bound})
