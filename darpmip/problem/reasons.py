"""Why a request cannot be served even by a vehicle that has nothing else to do."""

import numpy as np

from darpmip.problem.checker import LOAD_TOLERANCE
from darpmip.problem.network import TIME_TOLERANCE, Network


def why_impossible(network: Network, request: int) -> str | None:
    """The limit that rules the request out, and by how much; None if some vehicle can do it."""
    if not network.vehicles:
        return "there are no vehicles"
    roomy = (network.capacity >= network.demand[request] - LOAD_TOLERANCE).all(axis=1)
    if not roomy.any():
        load = network.instance.requests[request].load
        amounts = " and ".join(f"{amount:g} {unit}" for unit, amount in load.items() if amount)
        return f"no vehicle has room for {amounts}"
    cause = _against_itself(network, request) or _against_fleet(network, request, roomy)
    return cause and f"impossible even alone: {cause}"


def _against_itself(network: Network, request: int) -> str | None:
    pickup, dropoff = request, request + network.requests
    direct, limit = network.direct_time[request], network.ride_limit[request]
    service = network.service[pickup]
    if direct > limit + TIME_TOLERANCE:
        return f"the direct ride takes {direct:.4g}, which is {direct - limit:.4g} over its limit"
    if (late := network.earliest[pickup] + service + direct - network.latest[dropoff]) > (
        TIME_TOLERANCE
    ):
        return f"after the earliest pickup, the drop-off window is missed by {late:.4g}"
    if (over := network.earliest[dropoff] - network.latest[pickup] - service - limit) > (
        TIME_TOLERANCE
    ):
        return f"its windows lie so far apart that the ride is {over:.4g} over its limit"
    return None


def _against_fleet(network: Network, request: int, roomy: np.ndarray) -> str | None:
    pickup, dropoff = request, request + network.requests
    vehicles = np.flatnonzero(roomy)
    starts, ends = network.start(0) + vehicles, network.end(0) + vehicles
    ride = network.service[pickup] + network.direct_time[request]
    longest = network.service[pickup] + network.ride_limit[request]
    out, back = network.time[starts, pickup], network.service[dropoff] + network.time[dropoff, ends]

    boards_by = min(network.latest[pickup], network.latest[dropoff] - ride)
    opens = max(network.earliest[pickup], network.earliest[dropoff] - longest)
    boards = np.maximum(opens, network.earliest[starts] + out)
    alights = np.maximum(network.earliest[dropoff], boards + ride)
    duration = out + np.maximum(ride, alights - boards_by) + back
    overruns = {
        "gets there {:.4g} too late": boards - boards_by,
        "would end its shift {:.4g} too late": alights + back - network.latest[ends],
        "would be out {:.4g} longer than it may": duration - network.max_duration[vehicles],
    }
    table = np.array(list(overruns.values()))
    closest = int(table.max(axis=0).argmin())
    for cause, overrun in zip(overruns, table[:, closest], strict=True):
        if overrun > TIME_TOLERANCE:
            name = network.instance.vehicles[vehicles[closest]].id
            return f"the best placed vehicle, {name}, {cause.format(overrun)}"
    return None
