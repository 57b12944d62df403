"""Refuse a MILP that would not fit in memory, before any of it is built.

This module does not import Pyomo, so a refusal comes at once.
"""

import math
import os

from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.network.time_windows import with_tight_windows
from darpmip.problem.errors import InputError

BYTES_PER_ARC = 8_000  # for Pyomo's objects and the solver's copies, with room to branch
MAX_ARCS = 1_000_000
OTHER_FORMULATION = {"three-index": "event", "event": "three-index"}


def physical_memory() -> int:
    """Return the machine's memory in bytes, or enough for MAX_ARCS if the system does not tell."""
    if not hasattr(os, "sysconf"):
        return MAX_ARCS * BYTES_PER_ARC
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def max_arcs() -> int:
    """Return the most arcs that a MILP may have on this machine."""
    return min(MAX_ARCS, physical_memory() // BYTES_PER_ARC)


def require_buildable(
    network: Network, formulation: str | None, named_by_user: bool = True
) -> None:
    """Raise an InputError if the formulation is too large, or cannot model the network's hub.

    The message mentions the formulation only if it was `named_by_user`.
    """
    if rule := unmodelled_rule(network):
        model = f"the {formulation} formulation does not model" if formulation else "no MILP models"
        raise InputError(f"{rule}: {model} it; the exact method with the routes formulation does")
    if network.has_hub and formulation == "event":
        raise InputError("the event formulation has no transfers; use three-index")
    if not fits_in_memory(network, formulation):
        raise too_large_error(formulation if named_by_user else None)


def unmodelled_rule(network: Network) -> str | None:
    """Return the name of a rule of the network that no compact MILP models, if there is one."""
    if network.traffic:
        return "travel.speed_profile"
    if network.route_rules:
        return network.route_rules.resources[0].name
    return "a break's within" if (network.break_within < math.inf).any() else None


def fits_in_memory(network: Network, formulation: str | None) -> bool:
    """Tell whether a formulation seems to stay within `max_arcs`.

    The estimate is one arc in each layer for each pair of stops whose windows and regions allow it.
    The event graph can prove larger than that as it is built.
    """
    has_layer_per_vehicle = formulation == "three-index" or network.has_hub
    layers = network.vehicles if has_layer_per_vehicle else len(network.fleet)
    tight = with_tight_windows(network)
    stops = 2 * network.requests
    arcs = 0
    for stop in range(stops):
        arrivals = tight.earliest[stop] + tight.service[stop] + tight.time[stop, range(stops)]
        in_time = arrivals <= tight.latest[:stops] + TIME_TOLERANCE
        in_region = network.region[:stops] == network.region[stop]
        arcs += layers * int((in_time & in_region).sum())
        if arcs > max_arcs():
            return False
    return True


def too_large_error(formulation: str | None) -> InputError:
    """Return the error for a model that is too large, with advice on what to use instead."""
    other = OTHER_FORMULATION.get(formulation or "")
    return InputError(
        f"the {formulation or 'exact'} model of this instance is too large, with more than "
        f"{max_arcs():,} variables. Use the default method, which needs no such model"
        + (f", or try the formulation {other}." if other else ".")
    )
