"""Models a vehicle that is under way, and the riders aboard, in the remaining problem.

The search knows only empty vehicles that start at a depot. A vehicle that is under way is therefore
modelled as follows.

- Its start is the place where it will next be free.
- Each rider aboard becomes a *pinned request*, which only this vehicle may serve, and whose pickup
  is at that start. The windows of these pickups are single instants just after time 0, so the tour
  must begin with them, in the order of boarding. These are the *pinned stops*.
- If nobody is aboard, a dummy request is pinned instead, with both its stops. The vehicle then
  counts as used, so that its way back to the depot is paid for.
- The service at the last pinned stop lasts until the vehicle is ready to leave.

A vehicle that has gone home needs none of this. It is an idle vehicle that starts at its end.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from darpmip.network.network import UNLIMITED_STOPS, Network, Tour
from darpmip.office.day.situation import Situation
from darpmip.office.day.vehicle_state import VehicleState
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Request, Stop
from darpmip.problem.rules import SarpRules


class PinnedRequest(NamedTuple):
    """A PinnedRequest stands for a rider who is aboard, or is the dummy of an empty vehicle."""

    vehicle: int
    request: Request
    is_dummy: bool


def pinned_requests_of(
    situation: Situation, vehicle: int, state: VehicleState
) -> list[PinnedRequest]:
    """Return a request for each rider aboard, or else a dummy; or none if the vehicle is idle."""
    if not state.is_out:
        return []
    here = Stop(at=state.place, setup=_setup_time_at_place(situation, state))
    changes: dict[str, object] = {
        "pickup": here,
        "vehicles": (state.vehicle.id,),
        "needs": (),
        "booking": None,
    }
    changes |= {"follows": None, "stay": 0.0, "same_vehicle_as": None}
    aboard = [situation.requests[str(stop.request)] for stop in state.pickups_aboard]
    dummy = Request(id="nobody", pickup=here, dropoff=here, load={}, kind="parcel")
    return [
        PinnedRequest(vehicle, request.model_copy(update=changes), is_dummy=not aboard)
        for request in aboard or [dummy]
    ]


def _setup_time_at_place(situation: Situation, state: VehicleState) -> float:
    """Return the setup time of the request's stop at which the vehicle stands, or else 0."""
    visited = [stop.request for stop in state.fixed_stops if stop.request]
    if not visited:
        return 0.0
    request = situation.requests[visited[-1]]
    return next((s.setup for s in (request.pickup, request.dropoff) if s.at == state.place), 0.0)


def time_in_place(situation: Situation, state: VehicleState) -> float:
    """Return the travel time between two pinned stops, which a matrix's diagonal may give."""
    if not state.is_out:
        return 0.0
    _, time = situation.instance.travel.between(state.place, state.place)
    if time == math.inf:
        raise InputError(f"travel: replanning needs a time from place {state.place} to itself")
    return time


def with_pinned_stops(
    network: Network,
    states: list[VehicleState],
    pinned_stops: list[Tour],
    pin_spacing: float,
    time_offset: float,
) -> Network:
    """Return the network with each vehicle's start and pinned stops at fixed times from 0 on."""
    earliest = network.earliest.copy()
    latest = network.latest.copy()
    service = network.service.copy()
    for vehicle, (state, stops) in enumerate(zip(states, pinned_stops, strict=True)):
        if not stops:
            continue
        nodes = [network.start(vehicle), *stops]
        earliest[nodes] = latest[nodes] = pin_spacing * np.arange(len(nodes))
        service[stops[-1]] = state.ready_time + time_offset - earliest[stops[-1]]
        end = network.end(vehicle)
        earliest[end] = 0.0
        latest[end] = min(latest[end], state.latest_end + time_offset)
    return replace(network, earliest=earliest, latest=latest, service=service)


def with_rides_in_progress(
    network: Network, situation: Situation, states: list[VehicleState], pinned_stops: list[Tour]
) -> Network:
    """Return the network in which the rides of the riders aboard count from their true pickups.

    The time of a pinned pickup is artificial, so the ride limit becomes a deadline for the
    drop-off. A pinned request earns no prize, because serving it is no longer a choice.
    """
    instance = situation.instance
    latest = network.latest.copy()
    ride_limit = network.ride_limit.copy()
    direct_time = network.direct_time.copy()
    max_stops = network.max_stops.copy()
    prize = network.prize.copy()
    ride_cost = network.ride_cost.copy()
    for state, stops in zip(states, pinned_stops, strict=True):
        if not stops:
            continue
        pinned_pickups = [stop for stop in stops if stop < network.requests]
        ride_limit[pinned_pickups] = math.inf
        prize[pinned_pickups] = 0.0
        departure = network.earliest[stops[-1]] + network.service[stops[-1]]
        for position, true_pickup in enumerate(state.pickups_aboard):
            pickup = stops[position]
            dropoff = pickup + network.requests
            request = situation.requests[str(true_pickup.request)]
            time_aboard = state.ready_time - true_pickup.time - request.pickup.service
            deadline = departure + instance.ride_limit(request) - time_aboard
            latest[dropoff] = min(latest[dropoff], deadline)
            # The artificial wait until the departure must not be priced as a detour.
            direct_time[pickup] += departure - network.earliest[pickup] - network.service[pickup]
            if max_stops[pickup] < UNLIMITED_STOPS:
                # Count the stops that the passenger has really sat through, not the pinned ones.
                true_stops_since = len(state.fixed_stops) - 1 - state.fixed_stops.index(true_pickup)
                pinned_stops_since = len(stops) - 1 - position
                max_stops[pickup] += pinned_stops_since - true_stops_since
            if isinstance(instance.rules, SarpRules) and request.kind == "passenger":
                _, direct = instance.direct(request)
                ride_cost[pickup] = instance.rules.detour_discount / direct if direct else 0.0
    return replace(
        network,
        latest=latest,
        ride_limit=ride_limit,
        direct_time=direct_time,
        max_stops=max_stops,
        prize=prize,
        ride_cost=ride_cost,
    )
