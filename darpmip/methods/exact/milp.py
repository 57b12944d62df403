"""A compact MILP in the solver's process, followed from a thread."""

import math
import time

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.proof import Proof
from darpmip.methods.settings import Settings
from darpmip.methods.solver_process import Job
from darpmip.methods.solver_work import find_proof
from darpmip.network.network import Solution

GRACE = 0.3  # seconds for the solver to stop by itself, which saves starting another process


def prove_by_milp(proof: Proof, settings: Settings) -> None:
    """The model is built while the first search runs."""
    monitor, network = proof.monitor, proof.network
    with Job(find_proof, network.instance, settings.formulation, settings.solver) as job:
        fitter = Fitter(network, 2 * network.requests)
        proof.warm.wait()
        first = monitor.best if settings.warm_start else None
        job.send(
            (first, -math.inf if proof.is_over() else time.time() + proof.seconds_left - GRACE)
        )
        phase, began, patience = "model", monitor.seconds, math.inf

        def give_up() -> bool:
            nonlocal patience
            if proof.is_over():
                patience = min(patience, monitor.seconds + GRACE, proof.deadline)
            return monitor.interrupted or monitor.seconds > patience

        try:
            for kind, content in job.messages(give_up):
                if kind == "built":
                    monitor.add_time(phase, monitor.seconds - began)
                    proof.phase = phase = f"{content} MILP"
                    began = monitor.seconds
                elif kind == "bound":
                    monitor.raise_bound(content)
                elif (fitted := fitter.fit(content.tours)).tours == content.tours:
                    # Where riders share, the kernel's schedule may cost more than the LP's.
                    cost = min(fitted.cost, content.cost)
                    monitor.record_solution(Solution(fitted.shortfall, cost, fitted.tours), phase)
        finally:
            monitor.add_time(phase, monitor.seconds - began)
