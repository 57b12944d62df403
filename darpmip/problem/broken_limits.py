"""Broken limits in a dispatcher's words."""

from darpmip.problem.checker import INCOMPLETE, Violation, check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

MISSED = {
    "window": "misses its window by {}",
    "ride": "the ride is {} over its limit",
    "shift": "misses the shift by {}",
    "duration": "is out {} longer than it may be",
    "break": "the break misses its window by {}",
}


def require_valid_plan(instance: Instance, plan: Plan) -> None:
    """A plan may be incomplete, and may break what it says that it breaks."""
    admitted = plan.replanned.broken if plan.replanned else ()
    faults = [
        str(fault)
        for fault in check(instance, plan).violations
        if fault.rule not in INCOMPLETE and describe_violation(instance, fault) not in admitted
    ]
    if faults:
        raise InputError.listing("the plan does not fit the instance", faults)


def describe_violation(instance: Instance, violation: Violation) -> str:
    if violation.amount is None or violation.rule not in MISSED:
        return f"{violation.where}: {violation.detail}"
    amount = format_duration(instance, violation.amount)
    return f"{violation.where}: {MISSED[violation.rule].format(amount)}"


def format_duration(instance: Instance, time: float) -> str:
    """A length of time. On a real map it is known to be in minutes."""
    return f"{time:.4g}" + " min" * instance.travel.is_geographic
