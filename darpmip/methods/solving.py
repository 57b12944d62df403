"""The steps of a solve, from an instance to a checked plan."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.routing.pool import merge_pools
from darpmip.methods import solver_process
from darpmip.methods.choosing import settings_for
from darpmip.methods.cluster import connect
from darpmip.methods.cluster.islands import run_islands
from darpmip.methods.compilation import compile_proofs, compile_search, variant_of
from darpmip.methods.cover_calls import POOL_SIZE
from darpmip.methods.exact.driver import solve_exactly
from darpmip.methods.exact.status import with_proof
from darpmip.methods.finishing import finish, seconds_to_finish
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor, Progress
from darpmip.methods.result import Operator, Result
from darpmip.methods.settings import Settings
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of
from darpmip.network.network import Column, Tours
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
    monitor = Monitor(settings.seconds_for(len(instance.requests)), on_progress)
    solver_process.prestart()
    variant, is_exact = variant_of(instance), settings.method == "exact"
    monitor.exclude_time(compile_search(variant, settings.heuristic))
    if is_exact:
        monitor.exclude_time(compile_proofs(variant, settings.formulation))
    with connect(settings.scheduler) as cluster:
        if cluster:
            monitor.exclude_time(cluster.prepare([variant], settings.heuristic))
        with monitor.catching_ctrl_c():
            monitor.set_network(network := build_network(instance))
            tours = tours_of(network, start) if start else None
            fitter = Fitter(network, max(map(len, tours or ()), default=0))
            deadline = monitor.deadline(keeping=seconds_to_finish(network))
            if is_exact:
                pool = solve_exactly(settings, monitor, fitter, tours, deadline)
            else:
                pool = _search(cluster, settings, monitor, fitter, tours, deadline)
            plan, verdict = finish(network, fitter, monitor)
    history = monitor.plan_history(repeatable=settings.iterations is not None and not is_exact)
    plan = with_proof(plan, monitor).model_copy(update={"history": history})
    return result_of(instance, plan, verdict, pool, monitor)


def result_of(
    instance: Instance, plan: Plan, verdict: Verdict, pool: list[Column], monitor: Monitor
) -> Result:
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
        _columns=tuple(pool),
    )


def _search(
    cluster: "Cluster | None",
    settings: Settings,
    monitor: Monitor,
    fitter: Fitter,
    start: Tours | None,
    deadline: float,
) -> list[Column]:
    head_start = run_islands(cluster, settings, monitor, start, deadline) if cluster else None
    search = run_search(settings, monitor, fitter, start, deadline, head_start=head_start)
    return merge_pools(
        [search.columns(POOL_SIZE), *(head_start.pools if head_start else ())], POOL_SIZE
    )
