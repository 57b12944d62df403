"""Compares the lines in which two plans of one day list the limits that they break."""

import re

from darpmip.problem.plan import Plan

# Such a line reads "vehicle V, stop 4 (pickup of request R): misses its window by 5 min".
MISSED_TIME = re.compile(
    r"(?P<vehicle>vehicle .*?), stop \d+ (?P<stop>\(.*\)): "
    r"(?P<limit>\D*)(?P<amount>\d[\d,.]*(e[-+]\d+)?)\D*",
    re.S,
)


def broken_limits(plan: Plan) -> tuple[str, ...]:
    return plan.replanned.broken if plan.replanned else ()


def newly_broken_limits(old: Plan, new: Plan) -> tuple[str, ...]:
    """Return the lines for the limits that the new plan breaks, and the old one did not as badly.

    A stop's number changes when a trip is inserted before it, so that number is ignored.
    """
    known = dict(map(_limit_and_amount, broken_limits(old)))
    lines = ((line, *_limit_and_amount(line)) for line in broken_limits(new))
    return tuple(line for line, limit, amount in lines if amount > known.get(limit, -1.0))


def is_about_a_change(line: str) -> bool:
    """Tell whether a line, such as a broken promise, compares its plan with the one before it."""
    return line.startswith("trip ")


def _limit_and_amount(line: str) -> tuple[tuple[str, ...], float]:
    """Return what tells a line's limit from all others, and by how much it is missed, or else 0."""
    if parts := MISSED_TIME.fullmatch(line):
        return parts.group("vehicle", "stop", "limit"), float(parts["amount"].replace(",", ""))
    return (line,), 0.0
