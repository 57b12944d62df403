"""The last step of a solve, which turns the incumbent's tours into a checked plan.

It inserts the requests that still fit, chooses the times of all stops with the slack LP
(`models.slack_lp`), gives a reason for each unserved request, and has the checker confirm the plan.
"""

import logging
from collections.abc import Callable

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.joint_insertion import insert_jointly
from darpmip.methods.monitor import Monitor
from darpmip.methods.solver_jobs import find_schedules
from darpmip.methods.solver_process import Job
from darpmip.network.breaks import driven_routes
from darpmip.network.conversion import plan_from_tours
from darpmip.network.fixed_route import FixedRoute, Transfer, transfers_in
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Solution, Tours
from darpmip.network.schedules import time_bounds
from darpmip.network.tolerance import with_leeway
from darpmip.network.unserved.reasons import INTERRUPTED
from darpmip.problem.checker import Verdict
from darpmip.problem.errors import SolverError
from darpmip.problem.plan import Plan

logger = logging.getLogger("darpmip")

# The seconds for which the slack LP may go on after the time limit, and after Ctrl-C
MAX_OVERTIME = 1.5
MAX_SECONDS_AFTER_CTRL_C = 1.0
# After Ctrl-C, finding the reasons for more unserved requests than this would take too long.
MAX_EXPLAINED_AFTER_CTRL_C = 200

# The usual duration of `finish_plan`
BASE_SECONDS = 0.03
SECONDS_PER_REQUEST = 0.0005
SECONDS_PER_REQUEST_WITH_RIDE_COSTS = 0.0008


def seconds_to_finish(network: Network) -> float:
    """Estimate how much of the time limit must be reserved for `finish_plan`."""
    if network.ride_cost.any():
        return BASE_SECONDS + network.requests * SECONDS_PER_REQUEST_WITH_RIDE_COSTS
    return BASE_SECONDS + network.requests * SECONDS_PER_REQUEST


def finish_plan(network: Network, fitter: Fitter, monitor: Monitor) -> tuple[Plan, Verdict]:
    """Return the plan for the monitor's incumbent, and the checker's verdict on that plan."""
    with monitor.timing("schedule"):
        tours = _complete_incumbent(network, fitter, monitor)
        explain = _explainer(fitter, monitor, tours)
        schedules = _schedule_incumbent(network, fitter, monitor)
        plan, verdict = plan_from_tours(network, tours, schedules, explain)
        _require_valid(network, verdict)
        if not network.stranded:
            # Where the objective depends on times, the LP's schedules may have lowered the cost.
            cost = network.objective(plan.objective)
            monitor.record_solution(Solution(monitor.best.shortfall, cost, tours), "schedule")
    # Some vehicle cannot reach its end in time directly, and on a metric no detour is quicker.
    if network.stranded and network.metric and with_leeway(network).stranded:
        plan = plan.model_copy(update={"status": "infeasible"})
    return plan, verdict


def _complete_incumbent(network: Network, fitter: Fitter, monitor: Monitor) -> Tours:
    """Insert the requests that still fit, and return the incumbent's tours.

    The fitter then holds them, except for a tour from a proof that needs more of the checker's
    tolerance than the search uses.
    """

    def stopped() -> bool:
        return monitor.interrupted

    fitter.fit(monitor.best.tours or [()] * network.vehicles)
    completed = fitter.complete(stopped)
    if (jointly := insert_jointly(fitter, completed, stopped)) is not completed:
        fitter.fit(jointly.tours)
        completed = fitter.complete(stopped)
    monitor.record_solution(completed, "schedule")
    fitter.fit(monitor.best.tours)
    return monitor.best.tours


def _explainer(fitter: Fitter, monitor: Monitor, tours: Tours) -> Callable[[int], str]:
    """Return a function that gives the reason why the tours leave a request unserved."""
    reasons = fitter.unserved_reasons(tours)
    missing = fitter.network.missing(tours)

    def explain(request: int) -> str:
        if monitor.interrupted and missing > MAX_EXPLAINED_AFTER_CTRL_C:
            return INTERRUPTED
        return reasons.explain(request, is_complete=not monitor.best.shortfall)

    return explain


def _schedule_incumbent(network: Network, fitter: Fitter, monitor: Monitor) -> dict[int, Floats]:
    """Return a schedule by vehicle: the slack LP's, or failing that the search's feasible one."""
    tours = monitor.best.tours
    routes = driven_routes(network, tours)
    if not routes:
        return {}
    schedules = optimal_schedules(routes, transfers_in(network, tours), monitor)
    missed = [vehicle for vehicle in routes if vehicle not in schedules]
    if missed and network.has_hub:
        missed = list(routes)  # transfers link the routes, so schedules of both kinds cannot mix
    if missed:
        logger.warning("%d routes keep a feasible schedule instead of the best one.", len(missed))
    for vehicle in missed:
        schedules[vehicle] = times = fitter.schedule(vehicle, tours[vehicle])
        if not routes[vehicle].allows(times) and (bounds := time_bounds(routes[vehicle])):
            schedules[vehicle], _ = bounds  # The fitter does not hold this tour.
    return schedules


def optimal_schedules(
    routes: dict[int, FixedRoute], transfers: list[Transfer], monitor: Monitor
) -> dict[int, Floats]:
    """Return the slack LP's schedules by vehicle.

    A route is left out if the LP fails on it or does not reach it in time.
    """
    deadline = max(monitor.time_limit, monitor.seconds) + MAX_OVERTIME

    def give_up() -> bool:
        nonlocal deadline
        if monitor.interrupted:
            deadline = min(deadline, monitor.seconds + MAX_SECONDS_AFTER_CTRL_C)
        return monitor.seconds > deadline

    schedules: dict[int, Floats] = {}
    try:
        with Job(find_schedules, routes, transfers) as job:
            for batch in job.messages(give_up):
                schedules |= batch
    except SolverError as error:
        logger.warning("The slack LP failed: %s", error)
    return {vehicle: times for vehicle, times in schedules.items() if routes[vehicle].allows(times)}


def _require_valid(network: Network, verdict: Verdict) -> None:
    """Raise an error if the plan has a fault other than being incomplete, which would be a bug."""
    excused = {"coverage", "idle"} if network.stranded else {"coverage"}
    if any(fault.rule not in excused for fault in verdict.violations):
        raise RuntimeError(f"darpmip made a faulty plan; please report this.\n{verdict}")
