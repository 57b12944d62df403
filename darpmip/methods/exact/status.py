"""From the bound to the status of a plan."""

import logging
import math

from darpmip.methods.monitor import Monitor
from darpmip.network.network import is_proven
from darpmip.problem.plan import Plan

logger = logging.getLogger("darpmip")


def with_proof(plan: Plan, monitor: Monitor) -> Plan:
    """The plan with the status and the bound that the exact method has earned it."""
    network = monitor.network
    bound, cost = monitor.bound, network.objective(plan.objective)
    if bound == -math.inf:
        return plan
    if plan.status != "feasible":
        proof = {"status": "infeasible"} if bound == math.inf else {}
        return plan.model_copy(update=proof or {"bound": network.objective(bound)})
    if bound > cost + 1e-5 * (network.cost_unit + abs(cost)):
        logger.warning("The solver's bound is refuted by a checked plan, and was dropped.")
        return plan
    status = "optimal" if is_proven(cost, bound, network.cost_unit) else "feasible"
    return plan.model_copy(update={"status": status, "bound": network.objective(min(bound, cost))})
