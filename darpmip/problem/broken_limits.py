"""This module words the checker's violations for a dispatcher.

A plan that was made during its day may have to break a limit, for example after a delay. It lists
such limits in these words, in `Plan.replanned.broken`.
"""

from darpmip.problem.checker import COMPLETENESS_RULES, Violation, check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

# By rule, the text for a violation. The amount goes in the braces.
VIOLATION_TEXTS = {
    "window": "misses its window by {}",
    "ride": "the ride is {} over its limit",
    "shift": "misses the shift by {}",
    "duration": "is out {} longer than it may be",
    "break": "the break misses its window by {}",
    "follows": "is {} too soon after the trip that it follows",
}


def require_valid_plan(instance: Instance, plan: Plan) -> None:
    """Raise an InputError if the plan breaks a rule of the instance.

    The plan may be incomplete, and it may break the limits that it lists as broken.
    """
    admitted = plan.replanned.broken if plan.replanned else ()
    faults = [
        str(fault)
        for fault in check(instance, plan).violations
        if fault.rule not in COMPLETENESS_RULES
        and describe_violation(instance, fault) not in admitted
    ]
    if faults:
        raise InputError.listing("the plan does not fit the instance", faults)


def describe_violation(instance: Instance, violation: Violation) -> str:
    """Return one line that says where a rule is broken, and by how much."""
    if violation.amount is None or violation.rule not in VIOLATION_TEXTS:
        return f"{violation.where}: {violation.detail}"
    amount = format_duration(instance, violation.amount)
    return f"{violation.where}: {VIOLATION_TEXTS[violation.rule].format(amount)}"


def format_duration(instance: Instance, time: float) -> str:
    """Return a length of time as text. Only on a real map is its unit known to be minutes."""
    text = f"{time:,.0f}" if time >= 1000 else f"{time:.4g}"
    return f"{text} min" if instance.travel.is_geographic else text
