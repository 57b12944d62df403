"""This module says what the checker's tolerance means for proofs.

The checker lets each window, each limit and each leg of a route be missed by its tolerance, and
along a route these amounts add up. A proof has to hold for every plan that the checker accepts, so
it is made in a network whose upper limits are raised by the *leeway*: the most that they can add up
to. The routes of that network are then verified one by one.
"""

import math
from dataclasses import replace

import numpy as np

from darpmip.network.matrices import as_table
from darpmip.network.network import Network
from darpmip.network.traffic.relaxation import at_top_speed
from darpmip.problem.checker import TOLERANCE

LEEWAY_STEP = 2.0**-16  # A multiple of this can be added to any time without a rounding error.


def tolerance_with_rounding(network: Network) -> float:
    """Return the most by which a time can miss a limit and pass, given the checker's rounding."""
    return TOLERANCE + 2 * float(np.spacing(network.last_opening_time())) + 1e-9


def leeway_of(network: Network) -> float:
    """Return the most by which an accepted plan misses a limit, once each leg takes its full time.

    Delaying the i-th stop of such a plan by i tolerances gives every leg its full time.
    """
    stops = 2 * network.requests + 2 + network.breaks.shape[1]
    if network.has_hub:  # Delays pass from trip to trip, and a transfer has two stops and a wait.
        stops = 5 * network.requests + 2 * network.vehicles
    if network.links.stays:  # Delays pass from route to route likewise.
        stops = 3 * network.requests + network.vehicles * (2 + network.breaks.shape[1])
    leeway = (stops + 2) * tolerance_with_rounding(network)
    return LEEWAY_STEP * math.ceil(leeway / LEEWAY_STEP)


def cost_of_leeway(network: Network) -> float:
    """Return an upper bound on what the leeway can save in the costs that depend on time."""
    prices = (network.ride_cost + network.wait_cost).sum()
    prices += network.vehicles * (np.max(network.duration_cost, initial=0) + network.lateness_cost)
    return 2 * leeway_of(network) * float(prices)


def with_leeway(network: Network) -> Network:
    """Return a relaxation in which the tours of every plan that passes the checker are feasible."""
    leeway = leeway_of(network)
    breaks = network.breaks.copy()
    breaks[..., 1] += leeway
    relaxed = replace(
        at_top_speed(network),
        latest=network.latest + leeway,
        ride_limit=network.ride_limit + leeway,
        max_duration=network.max_duration + leeway,
        breaks=breaks,
        break_within=network.break_within + leeway,
        leeway=leeway,
    )
    return _without_narrowly_stranded(relaxed)


def _without_narrowly_stranded(relaxed: Network) -> Network:
    """Let the stranded vehicles be idle whose direct way to their ends is now in time.

    A vehicle is *stranded* if it must drive even when empty, but cannot reach its end directly.
    """
    instance = relaxed.instance
    direct_arcs = {}
    for k in relaxed.stranded:
        start, end = relaxed.start(k), relaxed.end(k)
        _, time = instance.travel.between(instance.vehicles[k].start, instance.vehicles[k].end)
        allowed = min(relaxed.latest[end] - relaxed.earliest[start], relaxed.max_duration[k])
        if time <= allowed and time < math.inf:
            direct_arcs[k] = start, end
    if not direct_arcs:
        return relaxed
    length = as_table(relaxed.length).copy()
    for arc in direct_arcs.values():
        length[arc] = 0.0  # This replaces the prohibitive length.
    return replace(relaxed, length=length, stranded=relaxed.stranded.difference(direct_arcs))
