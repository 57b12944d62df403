"""The operating rules by name: which an instance uses, and which problems have them."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from darpmip.problem.errors import InputError


class HasRules(Protocol):
    """The part of an `Instance` that this module reads, which lets `Instance` import it."""

    @property
    def problem(self) -> str: ...

    @property
    def vehicles(self) -> Sequence[Any]: ...

    @property
    def requests(self) -> Sequence[Any]: ...


class OperatingRule(NamedTuple):
    holder: str  # "vehicles", "requests", or "stops" for both stops of a request
    is_used: Callable[[Any], object]
    problems: tuple[str, ...] = ("darp",)


WITHOUT_A_HUB = ("darp", "sarp", "darpdp")
OPERATING_RULES = {
    "fixed_cost": OperatingRule("vehicles", lambda v: v.fixed_cost),
    "breaks": OperatingRule("vehicles", lambda v: v.breaks),
    "returns": OperatingRule("vehicles", lambda v: not v.returns, ("darp", "sarp")),
    "capacity": OperatingRule("vehicles", lambda v: len(v.layouts) > 1, WITHOUT_A_HUB),
    "needs": OperatingRule("requests", lambda r: r.needs, WITHOUT_A_HUB),
    "vehicles": OperatingRule("requests", lambda r: r.vehicles is not None, WITHOUT_A_HUB),
    "private": OperatingRule("requests", lambda r: r.private, WITHOUT_A_HUB),
    "priority": OperatingRule("requests", lambda r: r.priority != 1),
    "booking": OperatingRule("requests", lambda r: r.booking),
    "setup": OperatingRule("stops", lambda stop: stop.setup, ("darp", "sarp")),
}
IN_WORDS = {"capacity": "layouts of capacity"}


def rules_in_use(instance: HasRules) -> dict[str, str]:
    """The name of each, and the place where it first stands."""
    found = {}
    for name, rule in OPERATING_RULES.items():
        users = (place for place, item in _holders(instance, rule.holder) if rule.is_used(item))
        if place := next(users, None):
            found[name] = "{}[{}]{}".format(*place) + f".{name}"
    return found


def foreign_rules(instance: HasRules) -> Iterator[str]:
    """A fault for each rule that the instance's problem does not have."""
    for name, place in rules_in_use(instance).items() if instance.problem != "darp" else ():
        if instance.problem not in (problems := OPERATING_RULES[name].problems):
            owners = ", ".join(f'"{problem}"' for problem in problems)
            verb = "problems {} have" if problems[1:] else "problem {} has"
            yield f"{place}: only the {verb.format(owners)} {IN_WORDS.get(name, 'it')}"


def refuse_other_rules(instance: HasRules, known: Collection[str], who: str, cure: str) -> None:
    for name, place in rules_in_use(instance).items():
        if name not in known:
            raise InputError(f"{place}: {who} does not model {IN_WORDS.get(name, name)}; {cure}")


def _holders(instance: HasRules, holder: str) -> Iterator[tuple[tuple[str, int, str], Any]]:
    if holder != "stops":
        yield from (((holder, at, ""), item) for at, item in enumerate(getattr(instance, holder)))
        return
    for at, request in enumerate(instance.requests):
        yield ("requests", at, ".pickup"), request.pickup
        yield ("requests", at, ".dropoff"), request.dropoff
