"""Why a request cannot be served even by a vehicle that has nothing else to do."""

from collections.abc import Collection
from itertools import product

import numpy as np

from darpmip.network.conversion import conflict_in
from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.problem.broken_limits import format_duration
from darpmip.problem.checker import LOAD_TOLERANCE
from darpmip.problem.fields import Place
from darpmip.problem.instance import Vehicle


def why_impossible(network: Network, request: int) -> str | None:
    """The limit that rules the request out, and by how much; None if some vehicle can do it.

    Breaks are left aside, since other stops may give the driver a place to take them.
    """
    if not network.vehicles:
        return "there are no vehicles"
    trip, n = network.instance.requests[request], network.requests
    if not (allowed := network.may_serve[:, request]).any():
        return _against_skills(network, request)
    fits = (network.layouts >= network.demand[request] - LOAD_TOLERANCE).all(axis=2).any(axis=1)
    roomy = fits & allowed
    fleets = []
    for stop, site in ((request, trip.pickup), (request + n, trip.dropoff)):
        local = network.region[network.start(0) : network.end(0)] == network.region[stop]
        fleets.append(roomy & local)
        if not fleets[-1].any():
            amounts = " and ".join(
                f"{amount:g} {unit}" for unit, amount in trip.load.items() if amount
            )
            where = f" in region {site.region}" if site.region else ""
            where += " that may serve it" if fits.any() and not allowed.all() else ""
            return (
                f"no vehicle{where} has room for {amounts}" if local.any() else f"no vehicle{where}"
            )
    if cause := _no_way(network, request, *fleets):
        return f"unreachable: {cause}"
    if trip.transfers:
        cause = _against_journey(network, request, *fleets)
    else:
        cause = _against_itself(network, request) or _against_fleet(network, request, fleets[0])
    return cause and f"impossible even alone: {cause}"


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
    trip = network.instance.requests[request]
    if min(network.latest[[request, request + network.requests]]) < now:
        return "its time has passed"
    eligible = [vehicle.id for vehicle in fleet if vehicle.may_serve(trip)]
    if eligible and not any(name in available for name in eligible):
        return "every vehicle that may serve it has ended its day or is out of service"
    return why_impossible(network, request)


def _against_skills(network: Network, request: int) -> str:
    trip = network.instance.requests[request]
    fleet = [v for v in network.instance.vehicles if trip.vehicles is None or v.id in trip.vehicles]
    lacking = [need for need in trip.needs if all(need not in v.skills for v in fleet)]
    which = "no vehicle" if trip.vehicles is None else "none of its vehicles"
    words = [
        f"{'an' if need[0].lower() in 'aeiou' else 'a'} {need}" for need in lacking or trip.needs
    ]
    return (
        f"{which} has {' or '.join(words)}"
        if lacking
        else f"{which} has both {' and '.join(words)}"
    )


def _no_way(
    network: Network, request: int, inbound: np.ndarray, outbound: np.ndarray
) -> str | None:
    instance, trip = network.instance, network.instance.requests[request]
    if instance.travel.metric:
        return None

    def depots(fleet: np.ndarray, kind: str) -> set[Place]:
        kinds = set(network.kind[fleet].tolist())
        return {instance.site(instance.vehicles[k], kind).at for k in kinds}

    pickup, dropoff = trip.pickup.at, trip.dropoff.at
    legs = {
        "to the pickup": [(start, pickup) for start in depots(inbound, "start")],
        "from the pickup to the drop-off": [(pickup, dropoff)],
        "back from the drop-off": [(dropoff, end) for end in depots(outbound, "end")],
    }
    if trip.transfers:
        del legs["from the pickup to the drop-off"]
        legs |= {"to the hub": [(pickup, instance.hub)], "from the hub": [(instance.hub, dropoff)]}  # type: ignore[list-item]
    for name, ways in legs.items():
        if all(instance.travel.between(*way)[1] == np.inf for way in ways):
            return f"there is no way {name}"
    return None


def _against_journey(
    network: Network, request: int, inbound: np.ndarray, outbound: np.ndarray
) -> str | None:
    dropoff, hub = request + network.requests, network.start(0)
    journey = network.time[request, hub] + network.min_transfer + network.time[hub, dropoff]
    if (over := journey - network.ride_limit[request]) > TIME_TOLERANCE:
        takes = f"the ride by way of the hub takes {format_duration(network.instance, journey)}"
        return f"{takes}, which is {format_duration(network.instance, over)} over its limit"
    misses = []
    for one, other in product(
        set(network.kind[inbound].tolist()), set(network.kind[outbound].tolist())
    ):
        if not (conflict := conflict_in(network, {one: (request,), other: (dropoff,)})):
            return None
        misses.append(conflict.excess)
    least = format_duration(network.instance, min(misses))
    return f"by way of the hub, a window, shift or limit is missed by {least}"


def _against_itself(network: Network, request: int) -> str | None:
    pickup, dropoff = request, request + network.requests
    direct, limit = network.time[pickup, dropoff], network.ride_limit[request]
    service = network.service[pickup]
    late = network.earliest[pickup] + service + direct - network.latest[dropoff]
    stretched = network.earliest[dropoff] - network.latest[pickup] - service - limit
    takes = f"the direct ride takes {format_duration(network.instance, direct)}"
    overruns = {
        f"{takes}, which is {{}} over its limit": direct - limit,
        "after the earliest pickup, the drop-off window is missed by {}": late,
        "its windows lie so far apart that the ride is {} over its limit": stretched,
    }
    causes = (
        c.format(format_duration(network.instance, over))
        for c, over in overruns.items()
        if over > TIME_TOLERANCE
    )
    return next(causes, None)


def _against_fleet(network: Network, request: int, roomy: np.ndarray) -> str | None:
    pickup, dropoff = request, request + network.requests
    vehicles = np.flatnonzero(roomy)
    starts, ends = network.start(0) + vehicles, network.end(0) + vehicles
    ride = network.service[pickup] + network.time[pickup, dropoff]
    longest = network.service[pickup] + network.ride_limit[request]
    out, back = network.time[starts, pickup], network.service[dropoff] + network.time[dropoff, ends]

    boards_by = min(network.latest[pickup], network.latest[dropoff] - ride)
    opens = max(network.earliest[pickup], network.earliest[dropoff] - longest)
    boards = np.maximum(opens, network.earliest[starts] + out)
    alights = np.maximum(network.earliest[dropoff], boards + ride)
    duration = out + np.maximum(ride, alights - boards_by) + back
    overruns = {
        "gets there {} too late": boards - boards_by,
        "would end its shift {} too late": alights + back - network.latest[ends],
        "would be out {} longer than it may": duration - network.max_duration[vehicles],
    }
    table = np.array(list(overruns.values()))
    closest = int(table.max(axis=0).argmin())
    for cause, overrun in zip(overruns, table[:, closest], strict=True):
        if overrun > TIME_TOLERANCE:
            name = network.instance.vehicles[vehicles[closest]].id
            by = format_duration(network.instance, overrun)
            return f"the best placed vehicle, {name}, {cause.format(by)}"
    return None
