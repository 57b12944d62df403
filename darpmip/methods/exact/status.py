"""The status and the bound that a plan gets from the exact method."""

import logging
import math

from darpmip.methods.monitor import Monitor
from darpmip.network.network import is_proven
from darpmip.network.tolerance import cost_of_leeway
from darpmip.problem.plan import Plan

logger = logging.getLogger("darpmip")

BOUND_TOLERANCE = 1e-5  # A bound that exceeds a plan's cost by a greater share is wrong.


def with_proof(plan: Plan, monitor: Monitor) -> Plan:
    """Return the checked plan with the monitor's bound, and with the status that this proves."""
    network = monitor.network
    bound = monitor.bound
    cost = network.objective(plan.objective)
    if bound == -math.inf:
        return plan
    if plan.status != "feasible":
        if bound == math.inf:
            return plan.model_copy(update={"status": "infeasible"})
        return plan.model_copy(update={"bound": network.objective(bound)})
    margin = BOUND_TOLERANCE * (network.cost_unit + abs(cost)) + cost_of_leeway(network)
    if bound > cost + margin:
        logger.warning("The solver's bound is refuted by a checked plan, and was dropped.")
        return plan
    status = "optimal" if is_proven(cost, bound, network.cost_unit) else "feasible"
    return plan.model_copy(update={"status": status, "bound": network.objective(min(bound, cost))})
