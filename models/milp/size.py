"""Refuses a model that would not fit in memory, before any of it is built. Needs no Pyomo."""

import os

from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.network.time_windows import with_tight_windows
from darpmip.problem.errors import InputError

BYTES_PER_ARC = 8_000  # Pyomo's objects and the solver's copies, with room to branch
MAX_ARCS = 1_000_000


def physical_memory() -> int:
    if not hasattr(os, "sysconf"):
        return MAX_ARCS * BYTES_PER_ARC
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def most_arcs() -> int:
    return min(MAX_ARCS, physical_memory() // BYTES_PER_ARC)


def require_room(network: Network, formulation: str | None, chosen: bool = True) -> None:
    if network.has_hub and formulation == "event":
        raise InputError("the event formulation has no transfers; use three-index")
    if not has_room(network, formulation):
        raise too_large(formulation if chosen else None)


def has_room(network: Network, formulation: str | None) -> bool:
    """Estimate the arcs from the pairs of stops whose windows allow one."""
    by_vehicle = formulation == "three-index" or network.has_hub
    layers = network.vehicles if by_vehicle else len(network.fleet)
    tight, stops, arcs = with_tight_windows(network), 2 * network.requests, 0
    for stop in range(stops):
        arrivals = tight.earliest[stop] + tight.service[stop] + tight.time[stop, range(stops)]
        in_time = arrivals <= tight.latest[:stops] + TIME_TOLERANCE
        arcs += layers * int((in_time & (network.region[:stops] == network.region[stop])).sum())
        if arcs > most_arcs():
            return False
    return True


def too_large(formulation: str | None) -> InputError:
    other = {"three-index": "event", "event": "three-index"}.get(formulation or "")
    return InputError(
        f"the {formulation or 'exact'} model of this instance is too large, with more than "
        f"{most_arcs():,} variables. Use the default method, which needs no such model"
        + (f", or try the formulation {other}." if other else ".")
    )
