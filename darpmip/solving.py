"""The one function that solves."""

import functools
import math
from collections.abc import Callable

from darpmip.choices import Formulation, Method, Solver
from darpmip.cluster import connect
from darpmip.cluster.islands import run_islands
from darpmip.heuristics.catalogue import require_search
from darpmip.heuristics.fitting import Fitter
from darpmip.io.parameters import Changes, changed_parameters
from darpmip.io.validation import validated
from darpmip.methods import solver_process
from darpmip.methods.compilation import compile_proofs, compile_search, variant_of
from darpmip.methods.exact.driver import solve_exactly
from darpmip.methods.exact.verdict import with_proof
from darpmip.methods.finishing import finish, seconds_to_finish
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor, Progress
from darpmip.methods.settings import Settings, default_time_limit
from darpmip.problem.assembly import tours_of
from darpmip.problem.instance import Instance
from darpmip.problem.network import build_network
from darpmip.problem.plan import Plan
from darpmip.result import Operator, Result


def solve(
    instance: Instance,
    *,
    method: Method = "matheuristic",
    heuristic: str = "lns",
    parameters: Changes = None,
    formulation: Formulation | None = None,
    solver: Solver = "highs",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    start: Plan | None = None,
    warm_start: bool = True,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a plan for `instance`. Ctrl-C ends the solve and returns the best plan so far.

    Args:
        method: The search with the covering model, the search alone, or the exact method.
        heuristic: The search that runs alone, fills the pool or makes the warm start.
        parameters: Changes to those of a published search, or a TOML file with them.
        formulation: That of the exact method; by default the one that suits the instance.
        solver: The solver of the covering model and of the MILP.
        time_limit: Wall seconds for everything but first-time compilation. With neither limit,
            a search gets 0.2 s for each request (1 to 120 s) and the exact method is unlimited.
        iterations: For all workers together. With it, the same seed and number of workers give
            the same plan, unless the time limit cuts in.
        workers: Threads; by default one for each core.
        scheduler: The address of a Dask scheduler. Each of its workers runs a search, with
            `workers` threads or else its own, and their plans and pools are merged here.
        start: A plan to begin from. Whatever no longer fits the instance is dropped from it.
        warm_start: Whether the exact method runs the search, first and beside its proof.
        on_progress: Called several times a second.
    """
    annealer = require_search(heuristic, instance).annealer
    options = {
        "method": method,
        "heuristic": heuristic,
        "parameters": changed_parameters(annealer and annealer.parameters, parameters, heuristic),
        "formulation": formulation,
        "solver": solver,
        "time_limit": time_limit,
        "iterations": iterations,
        "seed": seed,
        "workers": workers,
        "warm_start": warm_start,
        "scheduler": scheduler,
    }
    settings = validated(Settings, options, "options")
    if time_limit is None and iterations is None and method != "exact":
        time_limit = default_time_limit(len(instance.requests))

    monitor = Monitor(time_limit or math.inf, on_progress)
    solver_process.prestart()
    monitor.started += compile_search(variant := variant_of(instance), heuristic)
    if method == "exact":
        monitor.started += compile_proofs(variant, formulation)
    with connect(scheduler) as cluster:
        if cluster:
            monitor.started += cluster.prepare([variant], heuristic)
        with monitor.catching_ctrl_c():
            monitor.network = network = build_network(instance)
            tours = tours_of(network, start) if start else None
            fitter = Fitter(network, max(map(len, tours or ()), default=0))
            deadline = max(monitor.time_limit - seconds_to_finish(network), monitor.time_limit / 2)
            search = functools.partial(run_search, settings, monitor, fitter, tours)
            if method == "exact":
                solve_exactly(settings, monitor, fitter, tours, deadline)
            elif cluster:
                head_start = run_islands(cluster, workers, settings, monitor, tours, deadline)
                search(deadline, head_start=head_start)
            else:
                search(deadline)
            plan, verdict = finish(network, fitter, monitor)
    history = monitor.record(repeatable=iterations is not None and method != "exact")
    return Result(
        instance=instance,
        plan=with_proof(plan, monitor).model_copy(update={"history": history}),
        figures=verdict.figures,
        history=tuple(monitor.history),
        phases=dict(monitor.phases),
        operators={name: Operator(*row) for name, row in monitor.statistics.operators.items()},
        diversity=tuple(monitor.statistics.diversity),
        iterations=monitor.iterations,
        seconds=monitor.seconds,
        interrupted=monitor.interrupted,
    )
