"""The searches by name. A search is imported, and compiled, only when it is chosen."""

from importlib import import_module

from darpmip.heuristics.search import Search
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.operating_rules import refuse_other_rules

# Each name has its class, as "module:Class" within this package, and the problems that it solves.
SEARCHES = {
    "lns": ("lns.search:Lns", ("darp", "sarp", "darpdp", "darpt")),
    "alns": ("published.alns.search:Alns", ("darp",)),
    "vns": ("published.vns.search:Vns", ("darp",)),
    "sarp-alns": ("published.sarp_alns.search:SarpAlns", ("sarp", "darp")),
    "eils": ("published.eils.search:Eils", ("darpdp",)),
    "hub-sa": ("published.hub.searches:HubSa", ("darpt",)),
    "hub-alns": ("published.hub.searches:HubAlns", ("darpt",)),
}
CUSTOM = "your own"  # the name of a search that the user has written
# Every search keeps these operating rules, because the network's matrices and loads express them.
RULES_IN_THE_NETWORK = ("private", "returns", "setup")


def require_search(name: str, instance: Instance) -> type[Search]:
    """Return the class of the named search, if that search can solve `instance`.

    Raise an `InputError` for an unknown name, or an operating rule that the search would ignore.
    """
    if name not in SEARCHES:
        names = ", ".join(SEARCHES)
        raise InputError(f"heuristic: expected one of {names} or FILE.py:FUNCTION, not {name!r}")
    search = search_class(name, instance.problem)
    if name != "lns" and instance.hub is None:  # The searches for a hub keep all of its rules.
        refuse_other_rules(instance, RULES_IN_THE_NETWORK, f"the heuristic {name}", "lns does")
    return search


def search_class(name: str, problem: str) -> type[Search]:
    """Import the named search and return its class, or refuse it if it does not solve `problem`."""
    problems: tuple[str, ...]
    if name == CUSTOM:
        location, problems = "custom.search:CustomSearch", (problem,)
    else:
        location, problems = SEARCHES[name]
    if problem not in problems:
        others = ", ".join(other for other, (_, solved) in SEARCHES.items() if problem in solved)
        raise InputError(f"the heuristic {name} does not apply to {problem}; these do: {others}")
    module, attribute = location.split(":")
    return getattr(import_module(f"darpmip.heuristics.{module}"), attribute)
