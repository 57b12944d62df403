"""The steps of a solve, from an instance to a checked plan."""

from typing import TYPE_CHECKING

from darpmip.cluster import connect
from darpmip.cluster.islands import run_islands
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.routing.pool import merge_pools
from darpmip.methods.compilation import compile_proofs, compile_search, variant_of
from darpmip.methods.cover_calls import POOL
from darpmip.methods.exact.driver import solve_exactly
from darpmip.methods.exact.verdict import with_proof
from darpmip.methods.finishing import finish, seconds_to_finish
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor
from darpmip.methods.settings import Settings
from darpmip.problem.assembly import tours_of
from darpmip.problem.checker import Verdict
from darpmip.problem.instance import Instance
from darpmip.problem.network import Column, Tours
from darpmip.problem.numbering import build_network
from darpmip.problem.plan import Plan

if TYPE_CHECKING:
    from darpmip.cluster.connection import Cluster


def plan_day(
    instance: Instance, start: Plan | None, settings: Settings, monitor: Monitor
) -> tuple[Plan, Verdict, list[Column]]:
    """The plan, the checker's verdict, and the pool."""
    variant, is_exact = variant_of(instance), settings.method == "exact"
    monitor.excuse(compile_search(variant, settings.heuristic))
    if is_exact:
        monitor.excuse(compile_proofs(variant, settings.formulation))
    with connect(settings.scheduler) as cluster:
        if cluster:
            monitor.excuse(cluster.prepare([variant], settings.heuristic))
        with monitor.catching_ctrl_c():
            monitor.turn_to(network := build_network(instance))
            tours = tours_of(network, start) if start else None
            fitter = Fitter(network, max(map(len, tours or ()), default=0))
            deadline = monitor.deadline(keeping=seconds_to_finish(network))
            if is_exact:
                pool = solve_exactly(settings, monitor, fitter, tours, deadline)
            else:
                pool = _search(cluster, settings, monitor, fitter, tours, deadline)
            plan, verdict = finish(network, fitter, monitor)
    history = monitor.record(repeatable=settings.iterations is not None and not is_exact)
    return with_proof(plan, monitor).model_copy(update={"history": history}), verdict, pool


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
    return merge_pools([search.columns(POOL), *(head_start.pools if head_start else ())], POOL)
