"""The searches by name. Each is imported, and compiled, only when it is chosen."""

from importlib import import_module

from darpmip.heuristics.search import Search
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.operating_rules import refuse_other_rules

SEARCHES = {
    "lns": ("lns.search:Lns", ("darp", "sarp", "darpdp", "darpt")),
    "alns": ("published.alns.search:Alns", ("darp",)),
    "vns": ("published.vns.search:Vns", ("darp",)),
    "sarp-alns": ("published.sarp_alns.search:SarpAlns", ("sarp", "darp")),
    "eils": ("published.eils.search:Eils", ("darpdp",)),
    "hub-sa": ("published.hub.searches:HubSa", ("darpt",)),
    "hub-alns": ("published.hub.searches:HubAlns", ("darpt",)),
}
CUSTOM = "your own"
FREE_RULES = ("private", "returns", "setup")  # a network's matrices and loads hold them


def require_search(name: str, instance: Instance) -> type[Search]:
    """Refuses an operating rule that the search would ignore."""
    if name not in SEARCHES:
        names = ", ".join(SEARCHES)
        raise InputError(f"heuristic: expected one of {names} or FILE.py:FUNCTION, not {name!r}")
    search = search_class(name, instance.problem)
    if name != "lns":
        refuse_other_rules(instance, FREE_RULES, f"the heuristic {name}", "lns does")
    return search


def search_class(name: str, problem: str) -> type[Search]:
    home, problems = (
        ("custom.search:CustomSearch", (problem,)) if name == CUSTOM else SEARCHES[name]
    )
    if problem not in problems:
        others = ", ".join(other for other, (_, fits) in SEARCHES.items() if problem in fits)
        raise InputError(f"the heuristic {name} does not apply to {problem}; these do: {others}")
    module, attribute = home.split(":")
    return getattr(import_module(f"darpmip.heuristics.{module}"), attribute)
