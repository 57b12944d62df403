"""A plan names the user's route rules that it was made under, since no file can hold the rules.

Whoever goes on from that plan without one of them can thus be told so.
"""

import logging

from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

logger = logging.getLogger("darpmip")


def route_rule_names(instance: Instance) -> tuple[str, ...] | None:
    """Return the value of `Plan.route_rules` for a plan that is made for this instance."""
    return tuple(rule.name for rule in instance.route_rules) or None


def warn_of_missing_rules(instance: Instance, plan: Plan) -> None:
    """Log a warning for each route rule that the plan was made under and the instance lacks."""
    given = route_rule_names(instance) or ()
    for name in plan.route_rules or ():
        if name not in given:
            logger.warning(
                "warning: the plan was made under the route rule %r, which is not given now and "
                "so does not hold. Give it with --route-rule, or in Python with route_rules.",
                name,
            )
