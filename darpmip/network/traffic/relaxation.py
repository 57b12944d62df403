"""Networks and routes of constant speed, which allow all that is feasible in traffic."""

from dataclasses import replace

import numpy as np

from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network
from darpmip.network.periods import Traffic, ends_of_drives, starts_of_drives
from darpmip.network.time_windows import with_tight_windows


def at_top_speed(network: Network) -> Network:
    """Return the network in which every arc is driven at top speed, and waiting is free.

    What is waiting here may be slow driving in truth. Where top speed is above normal, a ride can
    be quicker than the direct time, as it otherwise can only without the triangle inequality.
    """
    if network.traffic is None:
        return network
    return replace(
        network,
        traffic=None,
        wait_cost=np.zeros(network.requests),
        metric=network.metric and network.instance.travel.top_factor == 1,
    )


def at_best_speed_after(route: FixedRoute, earliest: Floats) -> FixedRoute:
    """Return the route with each leg at the best speed that occurs after the `earliest` times."""
    if route.traffic is None:
        return route
    periods, setup, _ = route.traffic
    _, ends, factors = np.array(periods).T
    best = np.where((earliest + route.service)[:, None] < ends, factors, 0.0).max(axis=1)
    return route._replace(travel=setup + (route.travel - setup) / best, traffic=None)


def with_least_times(network: Network, traffic: Traffic) -> Network:
    """Return a network at top speed with each arc as slow as the windows of its two stops force.

    The network must come from `tolerance.with_leeway`. A drive is quickest at the first or the last
    possible departure, or where the vehicle leaves or arrives just as the speed changes.
    """
    windows = with_tight_windows(network)
    time = as_table(network.time)
    nodes = np.arange(len(time))
    setup = np.minimum(traffic.setup_between(nodes[:, None], nodes), time)
    driving = time - setup
    periods = traffic.periods
    # From this time on, the time of a drive no longer depends on the departure.
    steady = max(periods[-1].begins, (windows.earliest + windows.service).max(initial=0.0))
    first = (windows.earliest + windows.service - windows.leeway)[:, None]
    arrive_by = np.minimum(windows.latest - setup, steady + traffic.slowdown * driving)
    last = starts_of_drives(periods, arrive_by, driving)
    last = np.maximum(first, np.minimum(last, (windows.latest + windows.service)[:, None]))
    least = np.full(time.shape, np.inf)
    changes = [np.full(time.shape, period.ends) for period in periods[:-1]]
    for change in [*changes, np.broadcast_to(first, time.shape), last]:
        for candidate in (change, starts_of_drives(periods, change, driving)):
            leaves = candidate.clip(first, last)
            np.minimum(least, ends_of_drives(periods, leaves, driving) - leaves, out=least)
    is_slowed = (least > driving + windows.leeway) & (time < network.missing_time)
    if not is_slowed.any():
        return network
    return replace(network, time=np.where(is_slowed, least + setup, time), metric=False)
