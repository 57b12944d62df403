"""A Resource is one route rule as the solver sees it, whether it is built in or a user's."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.problem.route_rule import RouteRule, RouteStop

Step = Callable[[Floats, RouteStop, Floats], float]
"""A resource extension function. It takes the state, the next stop and the rule's table.

It changes the state, and returns what the stop costs: at least 0, and infinite if it is forbidden.
It is plain Python that Numba can compile. In compiled code the two arrays are bare pointers, which
have no length and no slices.
"""


class Dominance(IntEnum):
    """Dominance says which state is at least as good as another, for the same riders aboard."""

    EQUAL = 0  # only the same state
    SMALLER = 1  # any state in which no number is larger
    ANY = 2  # every state, since the state says no more than who is aboard


class Resource(NamedTuple):
    """A Resource is a route rule, with what the solver may assume about it.

    The defaults assume nothing, and are therefore always right.

    Attributes:
        name: The field of a built-in rule, or the name that a user gave.
        step: The function that is called for each pickup and drop-off, and for the route's end.
        size: The length of the state, which is all 0 when the route starts.
        table: The numbers that `step` reads.
        reason: What a plan says of a request that would fit without this rule.
        dominance: How the labelling compares two states.
        survives_removal: Whether, under the triangle inequality, leaving a request out of a route
            never makes the rule forbid the route or charge more for it.
        survives_skipping: Whether a state that dominates another also does so if it has fewer
            riders aboard, and skips the drop-offs of the others.
        reads_legs: Whether `step` reads the distance or the travel time.
        user_rule: The user's rule, or None for a built-in one.
    """

    name: str
    step: Step
    size: int
    table: Floats
    reason: str
    dominance: Dominance = Dominance.EQUAL
    survives_removal: bool = False
    survives_skipping: bool = False
    reads_legs: bool = True
    user_rule: RouteRule | None = None


def resource_of(rule: RouteRule) -> Resource:
    """Return the resource of a user's rule.

    A promise about whole routes says nothing of a state that has fewer riders aboard, so such a
    rule is never taken to survive skipping.
    """
    return Resource(
        name=str(rule),
        step=partial(_step_of_user, rule),
        size=int(rule.size),
        table=np.zeros(0),
        reason=rule.name,
        dominance=Dominance.SMALLER if rule.smaller_is_better else Dominance.EQUAL,
        survives_removal=bool(rule.survives_removal),
        user_rule=rule,
    )


def _step_of_user(rule: RouteRule, state: Floats, stop: RouteStop, table: Floats) -> float:
    return rule.take_step(state, stop)
