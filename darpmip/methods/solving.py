"""The steps of a solve, from an instance to a checked plan.

`solve_instance` is the place to start reading the solver.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.routing.pool import merge_pools
from darpmip.methods import solver_process
from darpmip.methods.cluster import connect
from darpmip.methods.cluster.islands import run_islands
from darpmip.methods.cluster.rounds import run_rounds, suits_rounds
from darpmip.methods.compilation import (
    compile_route_rules,
    compile_search,
    compile_search_and_bounds,
    variant_of,
)
from darpmip.methods.cover_calls import POOL_SIZE
from darpmip.methods.exact.quick_bounds import load_bound
from darpmip.methods.exact.status import with_proof
from darpmip.methods.finishing import finish_plan, seconds_to_finish
from darpmip.methods.matheuristic import HeadStart, fitter_for, run_search
from darpmip.methods.monitor import Monitor, Progress
from darpmip.methods.options import settings_for
from darpmip.methods.prover_time import worker_seconds
from darpmip.methods.result import Operator, Result
from darpmip.methods.settings import Settings
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of
from darpmip.network.network import Column, Tours
from darpmip.network.route_rules.rule_set import resources_of
from darpmip.problem.checker import Verdict
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

if TYPE_CHECKING:
    from darpmip.methods.cluster.connection import Cluster


def solve_instance(
    instance: Instance,
    *,
    start: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Plan the whole of an instance. The arguments are those of `darpmip.solve`."""
    settings = settings_for(instance, options)
    solver_process.prestart()
    _import_ahead(settings, len(instance.requests))
    monitor = Monitor(settings.seconds_for(len(instance.requests)), on_progress)
    _compile_kernels(instance, settings, monitor)

    with _prepared_cluster(instance, settings, monitor) as cluster, monitor.catching_ctrl_c():
        network = build_network(instance)
        monitor.set_network(network)
        start_tours = tours_of(network, start) if start else None
        fitter = fitter_for(network, start_tours)
        deadline = monitor.deadline(reserve=seconds_to_finish(network))

        # Either method leaves its best solution in the monitor.
        if settings.method == "exact":
            from darpmip.methods.exact.driver import solve_exactly

            pool = solve_exactly(settings, monitor, fitter, start_tours, deadline)
        else:
            pool = _solve_heuristically(settings, monitor, fitter, start_tours, deadline, cluster)

        plan, verdict = finish_plan(network, fitter, monitor)

    plan = _with_proof_and_history(plan, settings, monitor)
    return build_result(instance, plan, verdict, pool, monitor)


def build_result(
    instance: Instance, plan: Plan, verdict: Verdict, pool: list[Column], monitor: Monitor
) -> Result:
    """Combine a plan, the checker's verdict on it and the monitor's records into a Result."""
    counters = monitor.proof_counters
    request_ids = (request.id for request in instance.requests)
    return Result(
        instance=instance,
        plan=plan,
        figures=verdict.figures,
        history=tuple(monitor.history),
        phases=dict(monitor.phases),
        operators={name: Operator(*row) for name, row in monitor.statistics.operators.items()},
        diversity=tuple(monitor.statistics.diversity),
        iterations=monitor.iterations,
        seconds=monitor.seconds,
        interrupted=monitor.interrupted,
        proof=counters.statistics(monitor.network),
        marginal_costs=dict(zip(request_ids, counters.root_duals, strict=False)) or None,
        _columns=tuple(pool),
    )


def _import_ahead(settings: Settings, requests: int) -> None:
    """Import the slow modules that this solve will need, before its clock starts."""
    if settings.method == "exact":
        import_module("darpmip.methods.exact.driver")
    elif worker_seconds(settings, requests):
        import_module("darpmip.methods.prover_task")
    if settings.seconds_for(requests) < math.inf:
        import_module("darpmip.methods.pool_lp")
        import_module("scipy.optimize")  # for the time crossover


def _compile_kernels(instance: Instance, settings: Settings, monitor: Monitor) -> None:
    """Compile the kernels that the solve needs. The time for that does not count."""
    variant = variant_of(instance)
    monitor.exclude_time(compile_route_rules(resources_of(instance)))
    if settings.method == "exact" or worker_seconds(settings, len(instance.requests)):
        seconds = compile_search_and_bounds(variant, settings.heuristic, settings.formulation)
    else:
        seconds = compile_search(variant, settings.heuristic)
    # A user's limit is wall time. The default may be a second, which loading alone can use up.
    monitor.exclude_time(seconds if settings.time_limit else monitor.seconds)


@contextmanager
def _prepared_cluster(
    instance: Instance, settings: Settings, monitor: Monitor
) -> Iterator["Cluster | None"]:
    """Connect to the cluster, if the settings name one, and have its workers compile the search."""
    with connect(settings.scheduler) as cluster:
        if cluster:
            cluster.wait_for_workers()
            in_parts = suits_rounds(instance, settings, len(cluster.workers()))
            monitor.exclude_time(cluster.prepare([instance], settings.heuristic, in_parts=in_parts))
        yield cluster


def _solve_heuristically(
    settings: Settings,
    monitor: Monitor,
    fitter: Fitter,
    start: Tours | None,
    deadline: float,
    cluster: "Cluster | None",
) -> list[Column]:
    """Search on the cluster, if there is one, and on this machine. Return the pool of routes."""
    network = monitor.network
    if cluster and suits_rounds(network.instance, settings, len(cluster.workers())):
        start_time, pool = monitor.seconds, []
        if not run_rounds(cluster, settings, monitor, fitter, start, deadline):
            head_start = HeadStart(start_time, [monitor.best], pools=[])
            pool = _search_here(settings, monitor, fitter, start, deadline, head_start)
    else:
        islands = run_islands(cluster, settings, monitor, start, deadline) if cluster else None
        pool = _search_here(settings, monitor, fitter, start, deadline, islands)
    if settings.method == "matheuristic" and not monitor.best.shortfall:
        monitor.raise_bound(load_bound(network))
    return pool


def _search_here(
    settings: Settings,
    monitor: Monitor,
    fitter: Fitter,
    start: Tours | None,
    deadline: float,
    head_start: HeadStart | None,
) -> list[Column]:
    """Spend what is left of the budget on this machine, and return the merged pool."""
    prover = None
    if worker_seconds(settings, monitor.network.requests):
        from darpmip.methods.prover_task import ProverTask

        prover = ProverTask(settings, monitor, deadline)
    search = run_search(
        settings, monitor, fitter, start, deadline, head_start=head_start, prover=prover
    )
    cluster_pools = head_start.pools if head_start else []
    return merge_pools([search.columns(POOL_SIZE), *cluster_pools], POOL_SIZE)


def _with_proof_and_history(plan: Plan, settings: Settings, monitor: Monitor) -> Plan:
    """Return the plan with the bound and status that were proven, and the history of the solve."""
    repeatable = settings.iterations is not None and settings.method != "exact"
    history = monitor.plan_history(repeatable=repeatable)
    return with_proof(plan, monitor).model_copy(update={"history": history})
