"""The steps of a solve, from an instance to a checked plan."""

from darpmip.cluster import connect
from darpmip.cluster.islands import run_islands
from darpmip.heuristics.fitting import Fitter
from darpmip.methods.compilation import compile_proofs, compile_search, variant_of
from darpmip.methods.exact.driver import solve_exactly
from darpmip.methods.exact.verdict import with_proof
from darpmip.methods.finishing import finish, seconds_to_finish
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor
from darpmip.methods.settings import Settings
from darpmip.problem.assembly import tours_of
from darpmip.problem.checker import Verdict
from darpmip.problem.instance import Instance
from darpmip.problem.network import build_network
from darpmip.problem.plan import Plan


def plan_day(
    instance: Instance, start: Plan | None, settings: Settings, monitor: Monitor
) -> tuple[Plan, Verdict]:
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
                solve_exactly(settings, monitor, fitter, tours, deadline)
            else:
                head_start = cluster and run_islands(cluster, settings, monitor, tours, deadline)
                run_search(settings, monitor, fitter, tours, deadline, head_start=head_start)
            plan, verdict = finish(network, fitter, monitor)
    history = monitor.record(repeatable=settings.iterations is not None and not is_exact)
    return with_proof(plan, monitor).model_copy(update={"history": history}), verdict
