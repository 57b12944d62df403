"""Proofs by a compact MILP. The solver runs in another process, and a thread reads its messages."""

import math
import time

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.proof import Proof
from darpmip.methods.monitor import Monitor
from darpmip.methods.settings import Settings
from darpmip.methods.solver_jobs import find_proof
from darpmip.methods.solver_process import Job
from darpmip.network.network import Solution

GRACE_SECONDS = 0.3  # A solver that stops by itself in this time saves starting another process.


def prove_by_milp(proof: Proof, settings: Settings) -> None:
    """Solve the MILP, and report its bounds and solutions to the proof's monitor.

    The model is built while the first search runs, and the solver begins once that has ended.
    """
    monitor, network = proof.monitor, proof.network
    with Job(find_proof, network.instance, settings.formulation, settings.solver) as job:
        fitter = Fitter(network, 2 * network.requests)
        proof.warm_start_done.wait()
        start = monitor.best if settings.warm_start else None
        stop_at = -math.inf if proof.is_over() else time.time() + proof.seconds_left - GRACE_SECONDS
        job.send((start, stop_at))
        phase = "model"
        phase_began = monitor.seconds
        give_up_at = math.inf

        def should_give_up() -> bool:
            nonlocal give_up_at
            if proof.is_over():
                give_up_at = min(give_up_at, monitor.seconds + GRACE_SECONDS, proof.deadline)
            return monitor.interrupted or monitor.seconds > give_up_at

        try:
            for subject, content in job.messages(should_give_up):
                if subject == "built":
                    monitor.add_time(phase, monitor.seconds - phase_began)
                    proof.phase = phase = f"{content} MILP"
                    phase_began = monitor.seconds
                elif subject == "bound":
                    monitor.raise_bound(content)
                else:
                    _record_if_feasible(monitor, fitter, content, phase)
        finally:
            monitor.add_time(phase, monitor.seconds - phase_began)


def _record_if_feasible(monitor: Monitor, fitter: Fitter, solution: Solution, phase: str) -> None:
    """Record a solution of the MILP, if it is checked or if the search accepts its tours."""
    fitted = fitter.fit(solution.tours)
    if fitted.tours == solution.tours:
        # Where riders share a vehicle, the search's schedule may cost more than the LP's.
        cost = min(fitted.cost, solution.cost)
        monitor.record_solution(Solution(fitted.shortfall, cost, fitted.tours), phase)
    elif solution.cost < math.inf:  # It needs more of the tolerance than the search uses.
        monitor.record_solution(solution, phase)
