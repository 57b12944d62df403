"""Proves by enumeration which limits a mishap breaks, whatever the replanning does.

The riders aboard must stay in their vehicle, and so must the rider to whom it is driving. Under the
triangle inequality no further stop brings them home sooner, so it is enough to try every order of
their drop-offs. A rider who still waits is fetched no sooner than by the best placed vehicle, if
that leaves at once. This file shares no code with the replanning.
"""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from darpmip import Instance, Plan, Request, Route, Vehicle, Visit

TOLERANCE = 1e-6  # minutes


class Drive(NamedTuple):
    """A Drive is a vehicle's route with all stops after a mishap as early as they can be.

    Attributes:
        late: The minutes by which each of those stops misses the tighter of its limits, if it does.
        aboard: The riders whose pickup is fixed. Only their rides can be forced over their limits.
    """

    route: Route
    late: dict[Visit, float]
    aboard: set[str | None]

    @property
    def lateness(self) -> float:
        return sum(self.late.values())

    @property
    def dropoffs(self) -> list[str | None]:
        return [stop.request for stop in self.route.stops if stop.kind == "dropoff"]

    def __str__(self) -> str:
        late = (f"{s.request or 'the'} {s.kind} {minutes:.2f}" for s, minutes in self.late.items())
        return f"{self.lateness:.2f} min late ({', '.join(late) or 'nobody'})"


class Position(NamedTuple):
    """A Position holds the stops of a vehicle that no replanning may change.

    Attributes:
        past: The number of those stops that have begun. At most one more is being driven to.
        ready: When the vehicle can leave the last of them.
    """

    vehicle: Vehicle
    stops: list[Visit]
    past: int
    ready: float


def position_of(
    instance: Instance, plan: Plan, vehicle: Vehicle, now: float, delay: float = 0.0
) -> Position:
    """Return the position of a vehicle that is `delay` minutes behind the plan.

    A vehicle leaves just in time for its next stop. If it has left, that stop stays.
    """
    stops = next((route.stops for route in plan.routes if route.vehicle == vehicle.id), ())
    past = [stop for stop in stops if stop.time <= now]
    if not past:
        ready = max(now, vehicle.shift[0] if vehicle.shift else 0.0)
        return Position(vehicle, [Visit(kind="start", time=ready)], 1, ready)
    legs = list(instance.legs(vehicle, stops, {r.id: r for r in instance.requests}))
    ready = max(now, past[-1].time + legs[len(past) - 1].site.service)
    if len(past) == len(stops):
        return Position(vehicle, past, len(past), ready)
    upcoming, leg = stops[len(past)], legs[len(past)]
    leaves = leg.departure(upcoming.time)
    # By its times, a vehicle that was held up on its way seems to leave later than it did.
    held_on_its_way = any(
        earlier.vehicle == vehicle.id and earlier.under_way and leaves <= earlier.until + TOLERANCE
        for earlier in (plan.replanned and plan.replanned.delays) or ()
    )
    if leaves >= now - TOLERANCE and not held_on_its_way:
        return Position(vehicle, past, len(past), leaves + delay if delay else ready)
    arrival = upcoming.model_copy(update={"time": upcoming.time + delay})
    return Position(vehicle, [*past, arrival], len(past), arrival.time + leg.site.service)


def deliveries(instance: Instance, position: Position) -> list[Drive]:
    """Return all ways to deliver the riders aboard and to end the route, the least late first."""
    delivered = {stop.request for stop in position.stops if stop.kind == "dropoff"}
    aboard = [s for s in position.stops if s.kind == "pickup" and s.request not in delivered]
    dropoffs = [Visit(kind="dropoff", request=stop.request, time=0) for stop in aboard]
    end = [] if position.stops[-1].kind == "end" else [Visit(kind="end", time=0)]
    drives = (_drive(instance, position, [*order, *end]) for order in permutations(dropoffs))
    return sorted(drives, key=lambda drive: drive.lateness)


def soonest_ride(instance: Instance, positions: list[Position], request: Request) -> Drive | None:
    """Return the drive that gets to a waiting rider first, if any vehicle may serve the request.

    Seats and other riders are ignored, so no plan is sooner. Only this rider's stops count as late.
    """
    ride = [Visit(kind=kind, request=request.id, time=0) for kind in ("pickup", "dropoff")]
    drives = [_drive(instance, each, ride) for each in positions if each.vehicle.may_serve(request)]
    if not drives:
        return None
    soonest = min(drives, key=lambda drive: drive.route.stops[-2].time)
    late = {stop: minutes for stop, minutes in soonest.late.items() if stop.request == request.id}
    return soonest._replace(late=late)


def _drive(instance: Instance, position: Position, further_stops: list[Visit]) -> Drive:
    """Return the drive from a position to the further stops, each as early as it can be."""
    vehicle, leaves = position.vehicle, position.ready
    requests = {request.id: request for request in instance.requests}
    stops = [*position.stops, *further_stops]
    legs = list(instance.legs(vehicle, stops, requests))
    aboard = {stop.request for stop in position.stops}
    late = {}
    for number in range(position.past, len(stops)):
        site = legs[number].site
        opens, due = site.window or (0.0, math.inf)
        if number >= len(position.stops):
            time = max(legs[number].arrival(leaves), opens)
            stops[number] = stops[number].model_copy(update={"time": time})
            leaves = time + site.service
        stop = stops[number]
        if stop.kind == "end":
            due = min(due, stops[0].time + (vehicle.max_duration or math.inf))
        elif stop.kind == "dropoff" and stop.request in aboard:
            request = requests[str(stop.request)]
            due = min(due, _start_of_ride(request, stops) + instance.ride_limit(request))
        if stop.time > due + TOLERANCE:
            late[stop] = stop.time - due
    return Drive(Route(vehicle=vehicle.id, stops=tuple(stops)), late, aboard)


def _start_of_ride(request: Request, stops: Sequence[Visit]) -> float:
    pickup = next(stop for stop in stops if stop.request == request.id)
    return pickup.time + request.pickup.service


def allowing(instance: Instance, drive: Drive) -> Instance:
    """Return the instance with the limits that a drive misses moved just so far, and no other."""
    requests = {request.id: request for request in instance.requests}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    stops = drive.route.stops
    for stop in drive.late:
        if request := requests.get(stop.request or ""):
            site = getattr(request, stop.kind)
            window = _reaching(site.window, stop.time)
            fields = {stop.kind: site.model_copy(update={"window": window})}
            ride = stop.time - _start_of_ride(request, stops)
            if request.id in drive.aboard and ride > instance.ride_limit(request):
                fields["max_ride"] = ride
            requests[request.id] = request.model_copy(update=fields)
        elif stop.kind == "end":
            vehicle = vehicles[drive.route.vehicle]
            duration = vehicle.max_duration and max(vehicle.max_duration, stop.time - stops[0].time)
            fields = {"shift": _reaching(vehicle.shift, stop.time), "max_duration": duration}
            vehicles[vehicle.id] = vehicle.model_copy(update=fields)
    fields = {"requests": tuple(requests.values()), "vehicles": tuple(vehicles.values())}
    return instance.model_copy(update=fields)


def _reaching(window: tuple[float, float] | None, time: float) -> tuple[float, float] | None:
    return window and (window[0], max(window[1], time))
