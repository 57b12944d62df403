"""This module finds out why no plan can serve a request, or why it cannot be served alone.

Each test returns its reason as text for the user, or None if it finds no obstacle. Under the
triangle inequality both questions are the same. Without it, other requests' stops may open a way.
"""

from collections.abc import Collection
from itertools import product

import numpy as np
from numpy.typing import NDArray

from darpmip.network.conversion import conflict_in
from darpmip.network.hub_occupancy import max_handover
from darpmip.network.network import Network
from darpmip.network.tolerance import leeway_of
from darpmip.network.unserved.quickest_ways import Ways, ways_of
from darpmip.network.unserved.slow_traffic import why_too_slow
from darpmip.problem.broken_limits import format_duration
from darpmip.problem.checker import LOAD_TOLERANCE, TOLERANCE
from darpmip.problem.instance import Vehicle

MAX_REQUESTS_FOR_QUICKEST_WAYS = 1000  # A search for quickest ways may read a whole matrix.
TOLERANCE_ALONE = 6 * TOLERANCE  # The checker's tolerance adds up over a route with two stops.
MAX_LIMITS_COMBINED = 3  # An overrun may add up the tolerated misses of this many limits.
SINGULARS = {"seats": "seat", "wheelchairs": "wheelchair", "stretchers": "stretcher"}

VehicleMask = NDArray[np.bool_]
"""By vehicle, whether it is a candidate for a stop."""


def why_impossible(network: Network, request: int) -> str | None:
    """Return what rules a request out of every plan that the checker accepts, or None.

    Breaks are ignored, since other stops may give the driver a place to take them.
    """
    if cause := _no_suitable_vehicle(network, request):
        return cause
    tolerance = MAX_LIMITS_COMBINED * leeway_of(network)
    ways = ways_of(network, request, via_stops=False)
    if not network.metric:
        if network.requests > MAX_REQUESTS_FOR_QUICKEST_WAYS or not why_not_alone(network, request):
            return None
        ways = ways_of(network, request, via_stops=True)
    if leg := _missing_way(network, request, ways):
        return f"unreachable: there is no way {leg}"
    cause = _missed_limit(network, request, ways, tolerance)
    if network.metric or network.requests == 1:
        cause = cause or _conflict_at_hub(network, request, tolerance)
        cause = cause or why_too_slow(network, request, _candidates(network, request))
    return f"impossible even alone: {cause}" if cause else None


def why_not_alone(network: Network, request: int) -> str | None:
    """Return why a vehicle with no other work cannot serve a request, or None if one can."""
    if cause := _no_suitable_vehicle(network, request):
        return cause
    ways = ways_of(network, request, via_stops=False)
    if leg := _missing_way(network, request, ways):
        return f"there is no direct way {leg}"
    cause = _missed_limit(network, request, ways, TOLERANCE_ALONE)
    cause = cause or why_too_slow(network, request, _candidates(network, request))
    return cause or _conflict_at_hub(network, request, 2 * TOLERANCE_ALONE)


def why_impossible_from(
    network: Network,
    request: int,
    now: float,
    available: Collection[str],
    fleet: Collection[Vehicle],
) -> str | None:
    """Return why a request cannot be served from `now` on, or None if some vehicle could do it.

    `network` has the vehicles where they stand at `now`. Of the day's whole `fleet`, only those
    whose ids are `available` can still fetch a rider.
    """
    instance_request = network.instance.requests[request]
    if min(network.latest[[request, request + network.requests]]) < now:
        return "its time has passed"
    eligible = [vehicle.id for vehicle in fleet if vehicle.may_serve(instance_request)]
    if eligible and not any(name in available for name in eligible):
        return "every vehicle that may serve it has ended its day or is out of service"
    return why_impossible(network, request)


def _no_suitable_vehicle(network: Network, request: int) -> str | None:
    """Return why no vehicle has the skills, the room and the region for one of the two stops."""
    if not network.vehicles:
        return "there are no vehicles"
    if not network.may_serve[:, request].any():
        return _missing_skills(network, request)
    for node in (request, request + network.requests):
        if not _candidates(network, node).any():
            return _missing_vehicle(network, node, _has_room(network, request))
    return None


def _candidates(network: Network, node: int) -> VehicleMask:
    request = node % network.requests
    allowed = network.may_serve[:, request]
    return allowed & _has_room(network, request) & _in_region_of(network, node)


def _has_room(network: Network, request: int) -> VehicleMask:
    return (network.layouts >= network.demand[request] - LOAD_TOLERANCE).all(axis=2).any(axis=1)


def _in_region_of(network: Network, node: int) -> VehicleMask:
    return network.region[network.start(0) : network.end(0)] == network.region[node]


def _missing_skills(network: Network, request: int) -> str:
    """Return the reason for a request whose needs no vehicle meets."""
    instance = network.instance
    needs, named = instance.requests[request].needs, instance.requests[request].vehicles
    fleet = [vehicle for vehicle in instance.vehicles if named is None or vehicle.id in named]
    subject = "no vehicle" if named is None else "none of its vehicles"
    lacking = [need for need in needs if all(need not in vehicle.skills for vehicle in fleet)]
    if lacking:
        return f"{subject} has {' or '.join(map(_with_article, lacking))}"
    return f"{subject} has both {' and '.join(map(_with_article, needs))}"


def _with_article(noun: str) -> str:
    return f"an {noun}" if noun[0].lower() in "aeiou" else f"a {noun}"


def _missing_vehicle(network: Network, node: int, has_room: VehicleMask) -> str:
    """Return the reason for a stop whose region has no allowed vehicle with enough room."""
    request = node % network.requests
    instance_request = network.instance.requests[request]
    stop = instance_request.pickup if node == request else instance_request.dropoff
    subject = "no vehicle"
    if stop.region:
        subject += f" in region {stop.region}"
    if has_room.any() and not network.may_serve[:, request].all():
        subject += " that may serve it"
    if not _in_region_of(network, node).any():
        return subject
    amounts = [
        f"{amount:g} {SINGULARS.get(unit, unit) if amount == 1 else unit}"
        for unit, amount in instance_request.load.items()
        if amount
    ]
    return f"{subject} has room for {' and '.join(amounts)}"


def _missing_way(network: Network, request: int, ways: Ways) -> str | None:
    """Return the words for a leg that the travel matrices lack."""
    can_come = _candidates(network, request) & (ways.to_pickup < np.inf)
    can_return = _candidates(network, request + network.requests) & (ways.to_end < np.inf)
    exists = {
        "to the pickup": can_come.any(),
        "from the pickup to the drop-off": ways.ride < np.inf,
        "back from the drop-off": can_return.any(),
        "to the hub": ways.to_hub < np.inf,
        "from the hub": ways.from_hub < np.inf,
        "there and back for any one vehicle": (
            network.transfers[request] or (can_come & can_return).any()
        ),
    }
    return next((leg for leg, is_there in exists.items() if not is_there), None)


def _missed_limit(network: Network, request: int, ways: Ways, tolerance: float) -> str | None:
    """Return a limit that is missed by more than `tolerance` on the given ways."""
    if not network.transfers[request]:
        cause = _limit_missed_by_ride(network, request, ways.ride, tolerance)
        cause = cause or _limit_missed_by_best_vehicle(network, request, ways, tolerance)
        return f"even at top speed, {cause}" if cause and network.traffic else cause
    if network.hub_load[request] > max_handover(network):
        return f"the hub has room for a load of only {network.hub_capacity:g}"
    ride = ways.to_hub + network.min_transfer + ways.from_hub
    if (overrun := ride - network.ride_limit[request]) > tolerance:
        takes = f"the ride by way of the hub takes {format_duration(network.instance, ride)}"
        return f"{takes}, which is {format_duration(network.instance, overrun)} over its limit"
    return None


def _conflict_at_hub(network: Network, request: int, tolerance: float) -> str | None:
    """Return by how much every pair of vehicles misses a limit for a request with a transfer."""
    if not network.transfers[request]:
        return None
    dropoff = request + network.requests
    inbound_kinds = set(network.kind[_candidates(network, request)].tolist())
    outbound_kinds = set(network.kind[_candidates(network, dropoff)].tolist())
    overruns = []
    for inbound, outbound in product(inbound_kinds, outbound_kinds):
        conflict = conflict_in(network, {inbound: (request,), outbound: (dropoff,)})
        if conflict is None or conflict.excess <= tolerance:
            return None
        overruns.append(conflict.excess)
    least = format_duration(network.instance, min(overruns))
    return f"by way of the hub, a window, shift or limit is missed by {least}"


def _limit_missed_by_ride(
    network: Network, request: int, ride: float, tolerance: float
) -> str | None:
    """Return how the request's own windows and ride limit contradict each other."""
    pickup, dropoff = request, request + network.requests
    limit = network.ride_limit[request]
    service = network.service[pickup]
    lateness = network.earliest[pickup] + service + ride - network.latest[dropoff]
    ride_between_windows = network.earliest[dropoff] - network.latest[pickup] - service
    adjective = "direct" if ride == network.time[pickup, dropoff] else "quickest"
    takes = f"the {adjective} ride takes {format_duration(network.instance, ride)}"
    if limit < 0:
        return "it has no direct way, and therefore no fare"
    overruns = {
        takes + ", which is {} over its limit": ride - limit,
        "after the earliest pickup, the drop-off window is missed by {}": lateness,
        "its windows lie so far apart that the ride is {} over its limit": (
            ride_between_windows - limit
        ),
    }
    for cause, overrun in overruns.items():
        if overrun > tolerance:
            return cause.format(format_duration(network.instance, overrun))
    return None


def _limit_missed_by_best_vehicle(
    network: Network, request: int, ways: Ways, tolerance: float
) -> str | None:
    """Return the limit that stops the candidate that comes nearest to serving a request."""
    pickup, dropoff = request, request + network.requests
    vehicles = np.flatnonzero(
        _candidates(network, pickup) & (ways.to_pickup + ways.to_end < np.inf)
    )
    starts, ends = network.start(0) + vehicles, network.end(0) + vehicles
    # A span runs from the start of service at the pickup to that at the drop-off.
    min_span = network.service[pickup] + ways.ride
    max_span = network.service[pickup] + network.ride_limit[request]
    way_out = ways.to_pickup[vehicles]
    way_back = network.service[dropoff] + ways.to_end[vehicles]

    latest_pickup = min(network.latest[pickup], network.latest[dropoff] - min_span)
    earliest_pickup = max(network.earliest[pickup], network.earliest[dropoff] - max_span)
    pickup_times = np.maximum(earliest_pickup, network.earliest[starts] + way_out)
    dropoff_times = np.maximum(network.earliest[dropoff], pickup_times + min_span)
    duration = way_out + np.maximum(min_span, dropoff_times - latest_pickup) + way_back
    overruns = {
        "gets there {} too late": pickup_times - latest_pickup,
        "would end its shift {} too late": dropoff_times + way_back - network.latest[ends],
        "would be out {} longer than it may": duration - network.max_duration[vehicles],
    }
    table = np.array(list(overruns.values()))
    closest = int(table.max(axis=0).argmin())
    for cause, overrun in zip(overruns, table[:, closest], strict=True):
        if overrun > tolerance:
            name = network.instance.vehicles[vehicles[closest]].id
            amount = format_duration(network.instance, overrun)
            return f"the best placed vehicle, {name}, {cause.format(amount)}"
    return None
