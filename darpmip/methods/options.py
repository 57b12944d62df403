"""Turns the options that a caller gives to `solve` into validated settings for an instance."""

from collections.abc import Mapping
from typing import Any

from darpmip.heuristics.catalogue import CUSTOM, require_search
from darpmip.io.parameters import changed_parameters
from darpmip.io.python_files import names_a_file, read_search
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
    "scheduler": None,  # the address of a Dask cluster
}


def settings_for(
    instance: Instance,
    options: Mapping[str, Any],
    source: object = "parameters",
    *,
    replans: bool = False,
) -> Settings:
    """Return the settings for solving an instance, with defaults for the missing options.

    Args:
        source: What an error message names as the origin of the search's parameters, unless they
            are given as a file.
        replans: Whether the solve replans a running day.
    """
    if unknown := options.keys() - DEFAULT_OPTIONS.keys():
        raise TypeError(f"solve() got an unexpected keyword argument {unknown.pop()!r}")
    options = {**DEFAULT_OPTIONS, **options}
    # `workers` turns None into this machine's cores, but a cluster must see the None itself.
    fields = {**options, "requested_workers": options["workers"], "replans": replans}
    heuristic = options["heuristic"]
    if callable(heuristic) or names_a_file(heuristic):
        fields |= _custom_search_fields(options)
    else:
        defaults = require_search(heuristic, instance).default_parameters()
        changes = options["parameters"]
        fields["parameters"] = changed_parameters(defaults, changes, heuristic, source)
    return validated(Settings, fields, "options")


def _custom_search_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of `Settings` that differ for a search that the user has written."""
    if options["parameters"] or options["scheduler"] is not None:
        raise InputError("a search of your own takes neither parameters nor a scheduler")
    heuristic = options["heuristic"]
    function = heuristic if callable(heuristic) else read_search(heuristic)
    fields: dict[str, Any] = {"heuristic": CUSTOM, "parameters": function}
    if options["workers"] is None and options["method"] != "exact":
        # Python code runs in only one thread at a time. The exact method's tree can use more.
        fields["workers"] = 1
    return fields
