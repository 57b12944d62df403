"""This module relaxes a network into one that is easier for a solver or for pricing.

A relaxation allows every plan of the original network at no higher cost, so its lower bounds hold
for the original. Its plans may be infeasible in the original, and have to be checked.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network
from darpmip.network.reachability import reachability_of, shortest_paths
from darpmip.network.releases import relax_links
from darpmip.network.tolerance import with_leeway
from darpmip.network.traffic.relaxation import with_least_times
from darpmip.problem.checker import TOLERANCE

# An idle period is shortened only if it is this many times as long as the part that must stay.
MIN_IDLE_FACTOR = 10
# A ride or duration limit is ignored if it is more than this many times all the work of a plan.
MAX_LIMIT_FACTOR = 100
# A solver multiplies a big-M by its integrality tolerance, so larger values are not safe.
MAX_BIG_M = 1e5
MIN_LOAD = 100 / MAX_BIG_M  # A smaller load could be lost in a solver's tolerances.
GRID_STEPS = 2**16  # Values of too wide a range are rounded to at most this many steps.


class IdlePeriod(NamedTuple):
    """An IdlePeriod is a long time in which no window opens or closes.

    `begins` is the time at which it starts, and `surplus` is how much of it can be cut out.
    """

    begins: float
    surplus: float


def long_idle_periods(network: Network) -> list[IdlePeriod]:
    """Return the idle periods that are worth shortening, in the order of time.

    Each keeps enough time for all the work of a plan and for the longest limit on a ride or a
    route. During the surplus, every vehicle would only wait.
    """
    legs = network.service[:, None] + as_table(network.time)
    is_usable = network.earliest[:, None] + legs <= network.latest + TOLERANCE
    longest = legs.max(axis=1, initial=0.0, where=is_usable)
    work = 1 + longest.sum() + network.vehicles * network.min_transfer
    break_windows, break_durations = network.breaks[..., :2], network.breaks[..., 2]
    work += 2 * break_durations.sum(axis=1).max(initial=0.0)
    if network.links.stays:
        work += 2 * break_durations.sum() + network.links.total_gap
    limits = np.r_[network.service[: network.requests] + network.ride_limit, network.max_duration]
    limits = np.r_[limits, network.break_within.ravel()]
    kept = work + limits.max(initial=0.0, where=limits <= MAX_LIMIT_FACTOR * work)
    windows = np.r_[network.earliest, network.latest, break_windows.ravel()]
    moments = np.unique(np.r_[0.0, windows, network.arrive_by])
    moments = moments[moments < np.inf].tolist()
    # The surplus is a whole number, so that subtracting it causes no rounding error.
    return [
        IdlePeriod(begins, surplus=math.floor(ends - begins - kept))
        for begins, ends in pairwise(moments)
        if ends - begins > MIN_IDLE_FACTOR * kept
    ]


def initial_idle_period(network: Network) -> IdlePeriod:
    """Return the idle period between time 0 and a day that begins very much later.

    A model can shift its times by the surplus. Usually there is no such period, and the surplus is
    0.
    """
    periods = long_idle_periods(network)
    if periods and periods[0].surplus > MAX_BIG_M:
        closes = np.r_[network.latest, network.arrive_by]
        if not periods[0].begins and closes.all() and network.earliest.any():
            return periods[0]
    return IdlePeriod(0.0, 0)


def without_idle_periods(network: Network, periods: list[IdlePeriod]) -> Network:
    """Return the network with the surplus of each period cut out, so that its times are small."""

    def shifted(times: Floats) -> Floats:
        return times - sum(period.surplus * (times > period.begins) for period in periods)

    return replace(
        network,
        earliest=shifted(network.earliest),
        latest=shifted(network.latest),
        arrive_by=shifted(network.arrive_by),
        breaks=np.dstack([shifted(network.breaks[..., :2]), network.breaks[..., 2]]),
    )


def relax_for_proof(network: Network) -> Network:
    """Return the network with leeway, and without links, traffic or long idle periods."""
    traffic, network = network.traffic, relax_links(with_leeway(network))
    if traffic:
        network = with_least_times(network, traffic)
    return without_idle_periods(network, long_idle_periods(network))


def relax_for_milp(network: Network) -> Network:
    """Return a relaxation whose times and loads are safe against a MILP solver's tolerances.

    Long idle periods are cut out. Times or loads whose range is still too wide are rounded to a
    grid.
    """
    network = without_idle_periods(network, long_idle_periods(network))
    if (horizon := reachability_of(network).latest.max(initial=0.0)) > MAX_BIG_M:
        network = _with_coarse_times(network, horizon)
    demand, layouts = network.demand.copy(), network.layouts.copy()
    for unit, amounts in enumerate(network.demand.T):
        total = amounts.sum()
        least = amounts.min(initial=np.inf, where=amounts > 0)
        if total > MAX_BIG_M or least < MIN_LOAD:
            step = _grid_step(total)
            demand[:, unit] = np.floor(amounts / step)
            layouts[..., unit] = np.ceil(np.minimum(layouts[..., unit], total) / step)
    return replace(network, demand=demand, layouts=layouts)


def relax_for_pricing(network: Network) -> Network:
    """Return a relaxation without breaks, duration limits and costs of waiting.

    Its arcs are shortest paths. Removing a request then never makes a route infeasible or longer,
    so a bound for a subset of the requests also holds for all of them. Route rules stay only if
    they are built in and the arcs stay as they are.
    """
    if rules := network.route_rules:
        rules = rules.without(
            [each for each in rules.resources if each.user_rule or not network.metric]
        )
    network = replace(
        network,
        route_rules=rules,
        max_duration=np.full(network.vehicles, np.inf),
        breaks=network.breaks[:, :0],
        wait_cost=np.zeros(network.requests),
    )
    if network.metric:
        return network
    n = network.requests
    pickups = np.arange(n)
    time = reachability_of(network).shortest_times - network.service[:, None]
    length = shortest_paths(as_table(network.length), 2 * n)
    direct_time = time[pickups, pickups + n]
    # A shorter direct time raises the excess ride time. The larger prize makes up for that.
    return replace(
        network,
        time=time,
        length=length,
        direct_time=direct_time,
        prize=network.prize + network.ride_cost * (network.direct_time - direct_time),
        metric=True,
    )


def _grid_step(largest: float) -> float:
    """Return the least power of two that divides `largest` into at most GRID_STEPS steps."""
    return 2.0 ** math.ceil(math.log2(largest / GRID_STEPS))


def _with_coarse_times(network: Network, horizon: float) -> Network:
    """Return the network with its times counted in whole steps of a grid.

    Durations and the openings of windows are rounded down, and upper limits are rounded up.
    """
    step = _grid_step(horizon)
    pickups = slice(network.requests)
    service = np.floor(network.service / step)
    rounded_off = network.service[pickups] / step - service[pickups]
    stays = tuple(stay._replace(gap=math.floor(stay.gap / step)) for stay in network.links.stays)
    return replace(
        network,
        links=replace(network.links, stays=stays),
        time=np.floor(as_table(network.time) / step),
        service=service,
        min_transfer=math.floor(network.min_transfer / step),
        hub_service=float(math.floor(network.hub_service / step)),
        earliest=np.floor(network.earliest / step),
        latest=np.ceil(network.latest / step),
        arrive_by=np.ceil(network.arrive_by / step),
        breaks=np.floor(network.breaks / step) + np.array([0, 1, 0]),  # closings go up
        max_duration=np.ceil(network.max_duration / step),
        ride_limit=np.where(network.ride_limit < 0, -1, np.ceil(network.ride_limit / step) + 1),
        direct_time=network.direct_time / step + rounded_off,
        ride_cost=network.ride_cost * step,
        wait_cost=np.zeros(network.requests),  # shorter legs would mean longer waits
        lateness_cost=network.lateness_cost * step,
        duration_cost=network.duration_cost * step,
        metric=False,
    )
