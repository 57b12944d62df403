"""The searches by name. A new one needs a line here, and its name in `darpmip.choices`."""

from darpmip.heuristics.hub.published import HubAlns, HubSa
from darpmip.heuristics.lns.search import Lns
from darpmip.problem.errors import InputError

SEARCHES: dict[str, tuple[type[Lns], tuple[str, ...]]] = {
    "lns": (Lns, ("darp", "sarp", "darpdp", "darpt")),
    "hub-sa": (HubSa, ("darpt",)),
    "hub-alns": (HubAlns, ("darpt",)),
}


def search_class(name: str, problem: str) -> type[Lns]:
    search, problems = SEARCHES[name]
    if problem not in problems:
        others = ", ".join(other for other, (_, fits) in SEARCHES.items() if problem in fits)
        raise InputError(f"the heuristic {name} does not apply to {problem}; these do: {others}")
    return search
