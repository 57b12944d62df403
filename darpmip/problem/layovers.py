"""This module finds the time at which a plan has the most load at the hub, for the checker."""

from collections.abc import Sequence
from typing import NamedTuple

from darpmip.problem.instance import Request
from darpmip.problem.plan import Route


class Layover(NamedTuple):
    """A Layover is the time that a rider spends at the hub, even if aboard a vehicle there."""

    request: Request
    begins: float
    ends: float


class Peak(NamedTuple):
    """A Peak is the most load at the hub, the time when it first occurs, and who is there."""

    load: float
    time: float
    requests: list[str]


def layover_between(
    request: Request, inbound: Route, outbound: Route, hub_service: float
) -> Layover:
    """Return the layover from the inbound vehicle's arrival to the outbound one's departure."""
    arrival = min(stop.time for stop in inbound.stops if stop.kind == "hub_dropoff")
    boarding = max(stop.time for stop in outbound.stops if stop.kind == "hub_pickup")
    return Layover(request, arrival, boarding + hub_service)


def peak_of(layovers: Sequence[Layover], tolerance: float) -> Peak:
    """Return the peak, summed over all units. Riders who leave within `tolerance` count as gone."""
    peak = Peak(0.0, 0.0, [])
    for time in sorted({layover.begins for layover in layovers}):
        present = [
            layover.request
            for layover in layovers
            if layover.begins <= time < layover.ends - tolerance
        ]
        load = sum(sum(request.load.values()) for request in present)
        if load > peak.load:
            peak = Peak(load, time, [request.id for request in present])
    return peak
