"""The last step of a solve, which turns the incumbent's tours into a checked plan.

It inserts the requests that still fit, ends needless riding (`heuristics.shorter_rides`), chooses
the times of all stops with the slack LP (`models.slack_lp`), gives a reason for each unserved
request, and has the checker confirm the plan.

Riding is *needless* if a rider could board later or get off sooner at no extra cost. Below, `found`
holds the tours before that pass, and `tours` those after it. A *stay* is the least time between one
request's drop-off and another's pickup, and a *release* is an earliest pickup time that keeps it.
"""

import logging
from collections.abc import Callable, Collection, Iterable
from itertools import chain

from darpmip.heuristics.displacement import insert_by_displacing
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.joint_insertion import insert_jointly
from darpmip.heuristics.shorter_rides import shorten_rides
from darpmip.methods.linked_schedules import joint_scheduler
from darpmip.methods.monitor import Monitor
from darpmip.methods.solver_jobs import find_schedules
from darpmip.methods.solver_process import Job
from darpmip.network.breaks import driven_routes
from darpmip.network.conversion import plan_from_tours, route_of
from darpmip.network.fixed_route import FixedRoute, Transfer, transfers_in
from darpmip.network.linked_routes import improve_releases, linked_vehicles
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Solution, Tours
from darpmip.network.releases import binding_stays, releases_of, under_releases, with_releases
from darpmip.network.schedules import time_bounds
from darpmip.network.tolerance import with_leeway
from darpmip.network.unserved.reasons import INTERRUPTED
from darpmip.problem.checker import Verdict, check_route
from darpmip.problem.errors import SolverError
from darpmip.problem.plan import Plan

logger = logging.getLogger("darpmip")

# The seconds for which the slack LP may go on after the time limit, and after Ctrl-C
MAX_OVERTIME = 1.5
MAX_SECONDS_AFTER_CTRL_C = 1.0
MAX_OVERTIME_FOR_RIDES = 0.5  # seconds after the time limit, for ending needless riding
COST_TOLERANCE = 1e-8  # relative; it allows for the slack LP's own tolerance
# After Ctrl-C, finding the reasons for more unserved requests than this would take too long.
MAX_EXPLAINED_AFTER_CTRL_C = 200

# The usual duration of `finish_plan` is a base time plus a time for each request.
BASE_SECONDS = 0.03
SECONDS_PER_REQUEST = 0.00055
SECONDS_PER_REQUEST_WITH_PRICED_TIME = 0.00085


def seconds_to_finish(network: Network) -> float:
    """Estimate how much of the time limit must be reserved for `finish_plan`."""
    seconds = SECONDS_PER_REQUEST_WITH_PRICED_TIME if network.prices_time else SECONDS_PER_REQUEST
    # With stays, one more LP chooses the releases.
    lp_count = 2 if binding_stays(network) else 1
    return BASE_SECONDS + network.requests * seconds * lp_count


def finish_plan(network: Network, fitter: Fitter, monitor: Monitor) -> tuple[Plan, Verdict]:
    """Return the plan for the monitor's incumbent, and the checker's verdict on that plan."""
    with monitor.timing("schedule"):
        found, tours = _final_tours(network, fitter, monitor)
        tours = _with_best_releases(monitor, tours)
        schedules = _schedule(fitter, monitor, tours, range(network.vehicles))
        if network.prices_time and tours != found:
            tours, schedules = _undo_costlier_reordering(fitter, monitor, found, tours, schedules)
        fitter.fit(tours)
        explain = _explainer(fitter, monitor, tours)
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


def without_needless_riding(
    fitter: Fitter, monitor: Monitor, tours: Tours, settled: Collection[int] = ()
) -> Tours:
    """Return the result of `shorten_rides`, which stops at Ctrl-C and soon after the time limit."""
    deadline = max(monitor.time_limit, monitor.seconds) + MAX_OVERTIME_FOR_RIDES
    return shorten_rides(
        fitter, tours, lambda: monitor.interrupted or monitor.seconds > deadline, settled
    )


def _final_tours(network: Network, fitter: Fitter, monitor: Monitor) -> tuple[Tours, Tours]:
    """Return complete tours, as they were found and then without needless riding."""
    found = _complete_incumbent(network, fitter, monitor)
    while (tours := without_needless_riding(fitter, monitor, found)) != found:
        # A rider who gets off sooner may leave room for a request that did not fit.
        fitted = fitter.fit(tours)
        completed = fitter.complete(lambda: monitor.interrupted)
        if fitted.tours != tours or completed.tours == tours:
            break
        monitor.record_solution(completed, "schedule")
        found = completed.tours
    return found, tours


def _with_best_releases(monitor: Monitor, tours: Tours) -> Tours:
    """Return `tours` with the releases of their best common schedules, if they have stays."""
    try:
        return improve_releases(monitor.network, tours, joint_scheduler(_give_up_test(monitor)))
    except SolverError as error:
        logger.warning("The slack LP failed: %s", error)
        return tours


def _undo_costlier_reordering(
    fitter: Fitter, monitor: Monitor, found: Tours, tours: Tours, schedules: dict[int, Floats]
) -> tuple[Tours, dict[int, Floats]]:
    """Return `tours` and their schedules, but with each tour of `found` that costs less.

    Where time has a price, the search's evaluation only estimates the cost of the best schedule.
    Routes that transfers or stays tie together are kept or undone as one group.
    """
    network = fitter.network
    tied = set(schedules if network.has_hub else linked_vehicles(network, tours))
    groups = [tied, *({vehicle} for vehicle in schedules if vehicle not in tied)]
    changed = [group for group in groups if any(tours[k] != found[k] for k in group)]
    if tied in changed:
        found = _with_best_releases(monitor, found)
    old_schedules = _schedule(fitter, monitor, found, sorted(chain(*changed)))
    old_costs = _route_costs(network, found, old_schedules)
    new_costs = _route_costs(network, tours, {k: schedules[k] for k in old_schedules})

    kept, releases, schedules = list(tours), releases_of(tours), dict(schedules)
    for group in changed:
        old_cost, new_cost = (sum(costs[k] for k in group) for costs in (old_costs, new_costs))
        if new_cost > old_cost + COST_TOLERANCE * (abs(old_cost) + network.cost_unit):
            for vehicle in group:
                kept[vehicle], schedules[vehicle] = found[vehicle], old_schedules[vehicle]
            if group == tied:
                releases = releases_of(found)
    return with_releases(kept, releases), schedules


def _route_costs(network: Network, tours: Tours, schedules: dict[int, Floats]) -> dict[int, float]:
    """Return the cost that the checker finds for the route of each vehicle that has a schedule."""
    network = under_releases(network, tours)
    requests = {request.id: request for request in network.instance.requests}
    routes = {k: route_of(network, k, tours[k], times.tolist()) for k, times in schedules.items()}
    return {
        k: network.objective(check_route(network.instance, route, requests).objective)
        for k, route in routes.items()
    }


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
    monitor.record_solution(insert_by_displacing(fitter, completed, stopped), "schedule")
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


def _schedule(
    fitter: Fitter, monitor: Monitor, tours: Tours, vehicles: Iterable[int]
) -> dict[int, Floats]:
    """Return the schedule of each of `vehicles` that drives: the slack LP's, or a feasible one."""
    network = fitter.network
    driven = driven_routes(network, tours)
    routes = {vehicle: driven[vehicle] for vehicle in vehicles if vehicle in driven}
    if not routes:
        return {}
    schedules = optimal_schedules(routes, transfers_in(network, tours), monitor)
    missed = [vehicle for vehicle in routes if vehicle not in schedules]
    if missed and network.has_hub:
        missed = list(routes)  # transfers link the routes, so all or none get the LP's times
    if missed:
        logger.warning("%d routes keep a feasible schedule instead of the best one.", len(missed))
        fitter.fit(tours)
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
    schedules: dict[int, Floats] = {}
    try:
        with Job(find_schedules, routes, transfers) as job:
            for batch in job.messages(_give_up_test(monitor)):
                schedules |= batch
    except SolverError as error:
        logger.warning("The slack LP failed: %s", error)
    return {vehicle: times for vehicle, times in schedules.items() if routes[vehicle].allows(times)}


def _give_up_test(monitor: Monitor) -> Callable[[], bool]:
    """Return a function that tells when a slack LP that begins now has to be given up."""
    deadline = max(monitor.time_limit, monitor.seconds) + MAX_OVERTIME

    def give_up() -> bool:
        nonlocal deadline
        if monitor.interrupted:
            deadline = min(deadline, monitor.seconds + MAX_SECONDS_AFTER_CTRL_C)
        return monitor.seconds > deadline

    return give_up


def _require_valid(network: Network, verdict: Verdict) -> None:
    """Raise an error if the plan has a fault other than being incomplete, which would be a bug."""
    # A stranded vehicle must drive but cannot reach its end directly, so it may lack a route.
    excused = {"coverage", "idle"} if network.stranded else {"coverage"}
    if any(fault.rule not in excused for fault in verdict.violations):
        raise RuntimeError(f"darpmip made a faulty plan; please report this.\n{verdict}")
