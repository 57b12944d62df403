"""From a caller's options to settings that suit the instance."""

from collections.abc import Mapping
from typing import Any

from darpmip.heuristics.catalogue import CUSTOM, require_search
from darpmip.io.parameters import changed_parameters
from darpmip.io.search_file import names_a_file, read_search
from darpmip.io.validation import validated
from darpmip.methods.settings import Settings
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance

DEFAULT_OPTIONS: dict[str, Any] = {
    "method": "matheuristic",
    "heuristic": "lns",
    "parameters": None,
    "formulation": None,
    "solver": "highs",
    "time_limit": None,
    "iterations": None,
    "seed": 0,
    "workers": None,
    "warm_start": True,
    "scheduler": None,
}


def settings_for(
    instance: Instance,
    options: Mapping[str, Any],
    source: object = "parameters",
    *,
    replans: bool = False,
) -> Settings:
    """`source` is where the parameters come from, unless they are a file."""
    for name in options.keys() - DEFAULT_OPTIONS.keys():
        raise TypeError(f"solve() got an unexpected keyword argument {name!r}")
    options = {**DEFAULT_OPTIONS, **options}
    heuristic, changes = options["heuristic"], options["parameters"]
    chosen = {"threads": options["workers"], "replans": replans}
    if callable(heuristic) or names_a_file(heuristic):
        if changes or options.get("scheduler") is not None:
            raise InputError("a search of your own takes neither parameters nor a scheduler")
        search = heuristic if callable(heuristic) else read_search(heuristic)
        chosen |= {"heuristic": CUSTOM, "parameters": search}
        if options["workers"] is None and options["method"] != "exact":
            chosen["workers"] = 1  # Python runs one thread at a time
    else:
        defaults = require_search(heuristic, instance).default_parameters()
        chosen["parameters"] = changed_parameters(defaults, changes, heuristic, source)
    return validated(Settings, {**options, **chosen}, "options")
