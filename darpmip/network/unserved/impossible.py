"""This module finds out why a request cannot be served even by a vehicle with no other work.

Each test returns its reason as text for the user, or None if it finds no obstacle. The tests use
direct travel times, so they prove a request impossible only under the triangle inequality.
"""

from collections.abc import Collection
from itertools import product

import numpy as np
from numpy.typing import NDArray

from darpmip.network.conversion import conflict_in
from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.problem.broken_limits import format_duration
from darpmip.problem.checker import LOAD_TOLERANCE
from darpmip.problem.fields import Place
from darpmip.problem.instance import Vehicle

VehicleMask = NDArray[np.bool_]
"""By vehicle, whether it is a candidate for a stop."""


def why_impossible(network: Network, request: int) -> str | None:
    """Return the limit that rules a request out and by how much, or None if there is none.

    Breaks are ignored, since other stops may give the driver a place to take them.
    """
    if not network.vehicles:
        return "there are no vehicles"
    allowed = network.may_serve[:, request]
    if not allowed.any():
        return _missing_skills(network, request)
    has_room = (network.layouts >= network.demand[request] - LOAD_TOLERANCE).all(axis=2).any(axis=1)
    dropoff = request + network.requests
    pickup_vehicles = allowed & has_room & _in_region_of(network, request)
    dropoff_vehicles = allowed & has_room & _in_region_of(network, dropoff)
    for node, vehicles in ((request, pickup_vehicles), (dropoff, dropoff_vehicles)):
        if not vehicles.any():
            return _missing_vehicle(network, node, has_room)
    if cause := _missing_way(network, request, pickup_vehicles, dropoff_vehicles):
        return f"unreachable: {cause}"
    if network.transfers[request]:
        cause = _limit_missed_via_hub(network, request, pickup_vehicles, dropoff_vehicles)
    else:
        cause = _limit_missed_by_direct_ride(network, request)
        cause = cause or _limit_missed_by_best_vehicle(network, request, pickup_vehicles)
    return f"impossible even alone: {cause}" if cause else None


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
    stated = network.instance.requests[request]
    if min(network.latest[[request, request + network.requests]]) < now:
        return "its time has passed"
    eligible = [vehicle.id for vehicle in fleet if vehicle.may_serve(stated)]
    if eligible and not any(name in available for name in eligible):
        return "every vehicle that may serve it has ended its day or is out of service"
    return why_impossible(network, request)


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
    stated = network.instance.requests[request]
    stop = stated.pickup if node == request else stated.dropoff
    subject = "no vehicle"
    if stop.region:
        subject += f" in region {stop.region}"
    if has_room.any() and not network.may_serve[:, request].all():
        subject += " that may serve it"
    if not _in_region_of(network, node).any():
        return subject
    amounts = [f"{amount:g} {unit}" for unit, amount in stated.load.items() if amount]
    return f"{subject} has room for {' and '.join(amounts)}"


def _missing_way(
    network: Network, request: int, pickup_vehicles: VehicleMask, dropoff_vehicles: VehicleMask
) -> str | None:
    """Return which leg of serving the request alone is missing from the travel matrix."""
    instance = network.instance
    if instance.travel.metric:
        return None

    def depots(vehicles: VehicleMask, start_or_end: str) -> set[Place]:
        kinds = set(network.kind[vehicles].tolist())
        return {instance.site(instance.vehicles[kind], start_or_end).at for kind in kinds}

    stated = instance.requests[request]
    pickup, dropoff = stated.pickup.at, stated.dropoff.at
    legs = {"to the pickup": [(start, pickup) for start in depots(pickup_vehicles, "start")]}
    if not stated.transfers:
        legs["from the pickup to the drop-off"] = [(pickup, dropoff)]
    legs["back from the drop-off"] = [(dropoff, end) for end in depots(dropoff_vehicles, "end")]
    if stated.transfers and instance.hub is not None:
        legs["to the hub"] = [(pickup, instance.hub)]
        legs["from the hub"] = [(instance.hub, dropoff)]
    for name, arcs in legs.items():
        if all(instance.travel.between(*arc)[1] == np.inf for arc in arcs):
            return f"there is no way {name}"
    return None


def _limit_missed_via_hub(
    network: Network, request: int, pickup_vehicles: VehicleMask, dropoff_vehicles: VehicleMask
) -> str | None:
    """Return the limit that every pair of vehicles misses for a request with a transfer."""
    dropoff = request + network.requests
    hub = network.start(0)
    ride = network.time[request, hub] + network.min_transfer + network.time[hub, dropoff]
    if (overrun := ride - network.ride_limit[request]) > TIME_TOLERANCE:
        takes = f"the ride by way of the hub takes {format_duration(network.instance, ride)}"
        return f"{takes}, which is {format_duration(network.instance, overrun)} over its limit"
    inbound_kinds = set(network.kind[pickup_vehicles].tolist())
    outbound_kinds = set(network.kind[dropoff_vehicles].tolist())
    overruns = []
    for inbound, outbound in product(inbound_kinds, outbound_kinds):
        conflict = conflict_in(network, {inbound: (request,), outbound: (dropoff,)})
        if conflict is None:
            return None
        overruns.append(conflict.excess)
    least = format_duration(network.instance, min(overruns))
    return f"by way of the hub, a window, shift or limit is missed by {least}"


def _limit_missed_by_direct_ride(network: Network, request: int) -> str | None:
    """Return how the request's own windows and ride limit contradict each other."""
    pickup, dropoff = request, request + network.requests
    direct = network.time[pickup, dropoff]
    limit = network.ride_limit[request]
    service = network.service[pickup]
    lateness = network.earliest[pickup] + service + direct - network.latest[dropoff]
    ride_between_windows = network.earliest[dropoff] - network.latest[pickup] - service
    takes = f"the direct ride takes {format_duration(network.instance, direct)}"
    overruns = {
        takes + ", which is {} over its limit": direct - limit,
        "after the earliest pickup, the drop-off window is missed by {}": lateness,
        "its windows lie so far apart that the ride is {} over its limit": (
            ride_between_windows - limit
        ),
    }
    for cause, overrun in overruns.items():
        if overrun > TIME_TOLERANCE:
            return cause.format(format_duration(network.instance, overrun))
    return None


def _limit_missed_by_best_vehicle(
    network: Network, request: int, candidates: VehicleMask
) -> str | None:
    """Return the limit that stops the candidate that comes nearest to serving a request."""
    pickup, dropoff = request, request + network.requests
    vehicles = np.flatnonzero(candidates)
    starts, ends = network.start(0) + vehicles, network.end(0) + vehicles
    # A span runs from the start of service at the pickup to that at the drop-off.
    min_span = network.service[pickup] + network.time[pickup, dropoff]
    max_span = network.service[pickup] + network.ride_limit[request]
    way_out = network.time[starts, pickup]
    way_back = network.service[dropoff] + network.time[dropoff, ends]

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
        if overrun > TIME_TOLERANCE:
            name = network.instance.vehicles[vehicles[closest]].id
            amount = format_duration(network.instance, overrun)
            return f"the best placed vehicle, {name}, {cause.format(amount)}"
    return None
