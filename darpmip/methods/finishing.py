"""From the best tours to a scheduled, explained and checked plan."""

import logging

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.monitor import Monitor
from darpmip.methods.solver_process import Job
from darpmip.methods.solver_work import find_schedules
from darpmip.network.breaks import driven_routes
from darpmip.network.conversion import plan_from_tours
from darpmip.network.fixed_route import FixedRoute, Transfer, transfers_in
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Solution
from darpmip.network.unserved.reasons import INTERRUPTED, NOT_WORTH_ITS_COST
from darpmip.problem.checker import Verdict
from darpmip.problem.errors import SolverError
from darpmip.problem.plan import Plan

logger = logging.getLogger("darpmip")

# How long the slack LP may go on after the time limit, or after Ctrl-C
OVERTIME, AFTER_CTRL_C = 1.5, 1.0
MAX_EXPLAINED_IN_HASTE = 200


def seconds_to_finish(network: Network) -> float:
    """The time to keep back for this module."""
    return 0.03 + network.requests * (0.0008 if network.ride_cost.any() else 0.0005)


def finish(network: Network, fitter: Fitter, monitor: Monitor) -> tuple[Plan, Verdict]:
    with monitor.timing("schedule"):
        fitter.fit(monitor.best.tours or [()] * network.vehicles)
        monitor.record_solution(fitter.complete(lambda: monitor.interrupted), "schedule")
        tours = fitter.fit(monitor.best.tours).tours
        reasons, missing = fitter.unserved_reasons(tours), network.missing(tours)

        def reason(request: int) -> str:
            if monitor.interrupted and missing > MAX_EXPLAINED_IN_HASTE:
                return INTERRUPTED
            if cause := reasons.reason_for(request):
                return cause
            return INTERRUPTED if monitor.best.shortfall else NOT_WORTH_ITS_COST

        plan, verdict = plan_from_tours(
            network, tours, _schedules(network, fitter, monitor), reason
        )
        _require_sound(network, verdict)
        cost = network.objective(plan.objective)
        if not network.stranded:
            monitor.record_solution(Solution(monitor.best.shortfall, cost, tours), "schedule")
    if network.stranded and network.metric:
        plan = plan.model_copy(update={"status": "infeasible"})
    return plan, verdict


def _schedules(network: Network, fitter: Fitter, monitor: Monitor) -> dict[int, Floats]:
    """The slack LP's schedules. Where it cannot deliver, the search's own feasible ones."""
    tours = monitor.best.tours
    routes = driven_routes(network, tours)
    if not routes:
        return {}
    found = optimal_schedules(routes, transfers_in(network, tours), monitor)
    missed = [k for k in routes if k not in found]
    if missed and network.has_hub:
        missed = list(routes)
    if missed:
        logger.warning("%d routes keep a feasible schedule instead of the best one.", len(missed))
    return found | {vehicle: fitter.schedule(vehicle, tours[vehicle]) for vehicle in missed}


def optimal_schedules(
    routes: dict[int, FixedRoute], transfers: list[Transfer], monitor: Monitor
) -> dict[int, Floats]:
    """For those routes that the slack LP schedules in time."""
    deadline = max(monitor.time_limit, monitor.seconds) + OVERTIME

    def give_up() -> bool:
        nonlocal deadline
        if monitor.interrupted:
            deadline = min(deadline, monitor.seconds + AFTER_CTRL_C)
        return monitor.seconds > deadline

    found: dict[int, Floats] = {}
    try:
        with Job(find_schedules, routes, transfers) as job:
            for batch in job.messages(give_up):
                found |= batch
    except SolverError as error:
        logger.warning("The slack LP failed: %s", error)
    return {k: times for k, times in found.items() if routes[k].allows(times)}


def _require_sound(network: Network, verdict: Verdict) -> None:
    """A plan may be incomplete. Any other fault is a bug, and such a plan must not get out."""
    excused = {"coverage", "idle"} if network.stranded else {"coverage"}
    if any(fault.rule not in excused for fault in verdict.violations):
        raise RuntimeError(f"darpmip made a faulty plan; please report this.\n{verdict}")
