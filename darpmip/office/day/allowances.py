"""When limits cannot be kept, by how little they can be missed.

Riders aboard are taken to their doors however late. For the other trips of the old plan, promises
give way first, and then windows and shifts, each in small steps. What is left is not served.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.network.breaks import route_with_breaks, time_bounds
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.office.day.remaining_problem import Rest
from darpmip.problem.errors import InputError

BEYOND_PROMISES = (1, 2, 5, 10, 15, 20, 30, 45, 60, math.inf)
BEYOND_LIMITS = (1, 2, 3, 5, 7, 10, 15, 20, 30)
MAX_REORDERED = 6  # riders aboard


def fitter_with(network: Network, tours: Tours) -> tuple[Fitter, Tours]:
    """And as much of the tours as fits."""
    fitter = Fitter(network, max(map(len, tours), default=0))
    return fitter, fitter.fit(tours).tours


def delivering_all_aboard(rest: Rest) -> tuple[Network, Tours]:
    """As much of the old tours as still fits, in a network that lets every rider aboard arrive."""
    network, tours = rest.network, fitter_with(rest.network, rest.old_tours)[1]
    stuck = [k for k, tour in enumerate(tours) if not rest.held_in(k) <= set(tour)]
    if not stuck:
        return network, tours
    network = replace(network, latest=network.latest.copy(), breaks=network.breaks.copy())
    bare = {k: _allow_delivery(rest, network, k) for k in stuck}
    tours = fitter_with(network, rest.old_tours)[1]
    return network, tuple(t if rest.held_in(k) <= set(t) else bare[k] for k, t in enumerate(tours))


def _allow_delivery(rest: Rest, network: Network, vehicle: int) -> Tour:
    """Extend the network's limits for the order of drop-offs that misses them least."""
    n, first, held = network.requests, rest.pinned[vehicle], rest.held_in(vehicle)
    dropoffs = [stop for stop in rest.old_tours[vehicle][len(first) :] if stop - n in held]
    orders = itertools.permutations(dropoffs) if len(dropoffs) <= MAX_REORDERED else [dropoffs]
    tours = [(*first, *order) for order in orders]
    drives = [(*_driven(rest, network, vehicle, t), t) for t in tours if _keeps_counts(network, t)]
    missed, latest, closes, tour = min(drives, key=lambda drive: drive[0])
    if missed == math.inf:
        name = rest.standings[vehicle].vehicle.id
        raise InputError(
            f"vehicle {name}: there is no way from where it is to its drop-offs and end"
        )
    network.latest[network.path(vehicle, tour)], network.breaks[vehicle, :, 1] = latest, closes
    return tour


def _keeps_counts(network: Network, tour: Tour) -> bool:
    return all(last - first - 1 <= network.max_stops[r] for r, first, last in network.rides(tour))


def _driven(rest: Rest, network: Network, vehicle: int, tour: Tour) -> tuple[float, Floats, Floats]:
    """Without delay, and with the breaks after the last rider.

    Returns the time by which limits are missed in all, and the limits of the stops and the breaks.
    """
    path, breaks = network.path(vehicle, tour), network.breaks[vehicle]
    legs = network.service[path[:-1]] + network.time[path[:-1], path[1:]]
    times = network.earliest[path]
    for at, leg in enumerate(legs):
        times[at + 1] = max(times[at + 1], times[at] + leg)
    closes, free = breaks[:, 1].copy(), times[-2] + network.service[path[-2]]
    for index in np.argsort(closes):
        if times[-1] > closes[index]:
            begins = max(free, breaks[index, 0])
            closes[index], free = max(closes[index], begins), begins + breaks[index, 2]
            times[-1] = max(times[-1], free + network.time[path[-2], path[-1]])
    missed = (times - network.latest[path]).clip(0).sum()
    missed += sum(new - old for new, old in zip(closes, breaks[:, 1], strict=True) if new > old)
    return (
        missed if _has_ways(rest, vehicle, tour) else math.inf,
        np.maximum(times, network.latest[path]),
        closes,
    )


def _has_ways(rest: Rest, vehicle: int, tour: Tour) -> bool:
    instance, n = rest.plain.instance, rest.plain.requests
    own = instance.vehicles[vehicle]
    places = [own.start, *(instance.requests[stop - n].dropoff.at for stop in tour if stop >= n)]
    ways = itertools.pairwise([*places, own.end] if own.returns else places)
    return all(instance.travel.between(*way)[1] < math.inf for way in ways)


def without_new_trips(rest: Rest, network: Network) -> Network:
    latest = network.latest.copy()
    latest[: rest.free][~rest.is_owed[: rest.free]] = -1.0
    return replace(network, latest=latest)


def owed_but_missing(rest: Rest, tours: Tours) -> list[int]:
    return sorted(set(np.flatnonzero(rest.is_owed).tolist()).difference(*tours))


def keeping_old_trips(rest: Rest, network: Network, tours: Tours) -> tuple[Network, Tours]:
    """The tours with those old trips that fit if limits give way, and the limits that it takes."""
    granted = network
    for earliest, latest in _ever_wider(rest):
        if not owed_but_missing(rest, tours):
            break
        earliest, latest = (
            np.minimum(earliest, granted.earliest),
            np.maximum(latest, granted.latest),
        )
        wide = replace(network, earliest=earliest, latest=latest)
        more = fitter_with(without_new_trips(rest, wide), tours)[0].complete(lambda: False).tours
        if more != tours:
            granted, tours = as_needed(rest, wide, more), more
    return granted, tours


def _ever_wider(rest: Rest) -> Iterator[tuple[Floats, Floats]]:
    promised, hard = rest.network, rest.unpromised
    for minutes in BEYOND_PROMISES if rest.situation.promise is not None else ():
        earliest = np.maximum(hard.earliest, promised.earliest - minutes)
        yield earliest, np.minimum(hard.latest, promised.latest + minutes)
    may_be_late = np.isfinite(rest.old_times)
    may_be_late[hard.end(0) :] = True
    for minutes in BEYOND_LIMITS:
        yield hard.earliest, hard.latest + minutes * may_be_late


def as_needed(rest: Rest, wide: Network, tours: Tours) -> Network:
    """The strict network, but for what these tours need of the `wide` one's allowances."""
    strict, hard = rest.network, rest.unpromised
    earliest, latest = strict.earliest.copy(), strict.latest.copy()
    network = replace(wide, earliest=earliest, latest=latest)
    for k, tour in enumerate(tours):
        path = network.path(k, tour)
        is_same = (earliest[path] == wide.earliest[path]) & (latest[path] == wide.latest[path])
        if is_same.all() or not tour or _bounds(network, k, tour):
            continue
        earliest[path], latest[path] = wide.earliest[path], wide.latest[path]
        # The earliest times are a schedule, and so are the latest. Windows come before promises.
        for limits, side in ((hard.latest, 0), (strict.earliest, 1), (strict.latest, 0)):
            if bounds := _bounds(network, k, tour):
                if side:
                    earliest[path] = np.maximum(earliest[path], np.minimum(limits[path], bounds[1]))
                else:
                    latest[path] = np.minimum(latest[path], np.maximum(limits[path], bounds[0]))
    return network


def _bounds(network: Network, vehicle: int, tour: Tour) -> tuple[Floats, Floats] | None:
    """Each stop's earliest and latest time, with the breaks in their places."""
    route, taken = route_with_breaks(network, vehicle, tour)
    stops, bounds = [index is None for index in taken], time_bounds(route)
    return bounds and (bounds[0][stops], bounds[1][stops])
