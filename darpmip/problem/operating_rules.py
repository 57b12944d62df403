"""This module tells which operating rules an instance uses, and which problems support them.

An operating rule is an optional field of a vehicle, a request or a stop, such as `breaks` or
`private`. It is named after that field. docs/rules.md describes the rules.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from darpmip.problem.errors import InputError
from darpmip.problem.rules import DarpRules


class HasRules(Protocol):
    """HasRules is the part of an `Instance` that is read here. It avoids a circular import."""

    @property
    def problem(self) -> str: ...

    @property
    def vehicles(self) -> Sequence[Any]: ...

    @property
    def requests(self) -> Sequence[Any]: ...

    @property
    def rules(self) -> Any: ...

    @property
    def travel(self) -> Any: ...

    @property
    def route_rules(self) -> Sequence[Any]: ...


class OperatingRule(NamedTuple):
    """An OperatingRule says where the field of a rule is found, and which problems may use it.

    Attributes:
        holder: The objects that have the field: "vehicles", "requests", "stops", "rules" or
            "travel".
        is_used: Returns a true value for a holder that uses the rule.
        problems: The problems that support the rule.
    """

    holder: str
    is_used: Callable[[Any], object]
    problems: tuple[str, ...] = ("darp",)


PROBLEMS_WITHOUT_HUB = ("darp", "sarp", "darpdp")
OPERATING_RULES = {
    "fixed_cost": OperatingRule("vehicles", lambda v: v.fixed_cost),
    "distance_cost": OperatingRule(
        "vehicles", lambda v: v.distance_cost is not None, ("darp", "darpt")
    ),
    "duration_cost": OperatingRule("vehicles", lambda v: v.duration_cost is not None),
    "breaks": OperatingRule("vehicles", lambda v: v.breaks),
    "returns": OperatingRule("vehicles", lambda v: not v.returns, ("darp", "sarp")),
    "capacity": OperatingRule("vehicles", lambda v: len(v.layouts) > 1, PROBLEMS_WITHOUT_HUB),
    "needs": OperatingRule("requests", lambda r: r.needs, PROBLEMS_WITHOUT_HUB),
    "vehicles": OperatingRule("requests", lambda r: r.vehicles is not None, PROBLEMS_WITHOUT_HUB),
    "private": OperatingRule("requests", lambda r: r.private, PROBLEMS_WITHOUT_HUB),
    "priority": OperatingRule("requests", lambda r: r.priority != 1),
    "booking": OperatingRule("requests", lambda r: r.booking),
    "max_distance": OperatingRule("vehicles", lambda v: v.max_distance is not None),
    "max_trips": OperatingRule("vehicles", lambda v: v.max_trips is not None),
    "last_in_first_out": OperatingRule("vehicles", lambda v: v.last_in_first_out),
    "group": OperatingRule("requests", lambda r: r.group),
    "apart_from": OperatingRule("requests", lambda r: r.apart_from),
    "follows": OperatingRule("requests", lambda r: r.follows is not None),
    "same_vehicle_as": OperatingRule("requests", lambda r: r.same_vehicle_as is not None),
    "max_stops_between": OperatingRule(
        "rules", lambda rules: isinstance(rules, DarpRules) and rules.max_stops_between is not None
    ),
    "outsourcing_cost": OperatingRule("requests", lambda r: r.may_outsource),
    "setup": OperatingRule("stops", lambda stop: stop.setup, ("darp", "sarp")),
    "speed_profile": OperatingRule("travel", lambda travel: travel.speed_profile),
}
# Messages use these words for a rule whose field name would mislead.
DISPLAY_NAMES = {"capacity": "layouts of capacity", "route_rules": "rules of your own"}


def rules_in_use(instance: HasRules) -> dict[str, str]:
    """Return the rules that an instance uses, each with the path of its first use.

    An example is `{"breaks": "vehicles[2].breaks"}`. A user's own rules count as "route_rules".
    """
    found = {}
    for name, rule in OPERATING_RULES.items():
        for path, index, item in _holders(instance, rule.holder):
            if rule.is_used(item):
                found[name] = f"{path.format(index)}.{name}"
                break
    if instance.route_rules:
        found["route_rules"] = str(instance.route_rules[0])
    return found


def unsupported_rule_faults(instance: HasRules) -> Iterator[str]:
    """Yield a message for each rule that the instance uses but its problem does not support."""
    if instance.problem == "darp":  # The DARP supports every rule.
        return
    for name, path in rules_in_use(instance).items():
        problems = OPERATING_RULES[name].problems
        if instance.problem not in problems:
            listed = ", ".join(f'"{problem}"' for problem in problems)
            owners = f"problems {listed} have" if len(problems) > 1 else f"problem {listed} has"
            yield f"{path}: only the {owners} {DISPLAY_NAMES.get(name, 'it')}"


def refuse_other_rules(
    instance: HasRules, supported: Collection[str], method: str, advice: str
) -> None:
    """Raise an InputError if the instance uses a rule that a method does not support.

    The message names the `method` and ends with the `advice`.
    """
    for name, path in rules_in_use(instance).items():
        if name not in supported:
            rule = DISPLAY_NAMES.get(name, name)
            raise InputError(f"{path}: {method} does not model {rule}; {advice}")


def _holders(instance: HasRules, holder: str) -> Iterator[tuple[str, int, Any]]:
    """Yield each vehicle, request or stop, after a template of its path and the index for it."""
    if holder == "stops":
        for index, request in enumerate(instance.requests):
            yield "requests[{}].pickup", index, request.pickup
            yield "requests[{}].dropoff", index, request.dropoff
    elif holder in ("rules", "travel"):
        yield holder, 0, getattr(instance, holder)
    else:
        path = holder + "[{}]"
        for index, item in enumerate(getattr(instance, holder)):
            yield path, index, item
