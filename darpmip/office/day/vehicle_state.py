"""The state of one vehicle at a time of day: what it has done, and where and when it is free.

Positions are not measured. The vehicle is assumed to have followed the old plan, apart from a delay
that the dispatcher reports, and to leave each stop as late as that plan allows.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from darpmip.problem.checker import TOLERANCE
from darpmip.problem.fields import NO_LIMIT, Place
from darpmip.problem.instance import Instance, Request, Vehicle
from darpmip.problem.plan import Route, Visit

DEPARTURE_TOLERANCE = TOLERANCE / 100  # A vehicle that is due to leave just now has not left yet.


class VehicleState(NamedTuple):
    """A VehicleState splits a vehicle's old route into a fixed part and a part that may change.

    Attributes:
        vehicle: The vehicle, as the instance states it.
        fixed_stops: The stops that have begun, and the stop to which the vehicle is driving. There
            are none if it has not left its start. Withdrawn requests are left out.
        planned_stops: The later stops of the old route, also without withdrawn requests.
        place: The place of the last fixed stop, or else the vehicle's start.
        ready_time: The earliest time at which the vehicle can leave `place`.
        service_end: The time at which the last fixed stop ends, or else `ready_time`.
        is_out_of_service: Whether the vehicle may only deliver the riders who are aboard.
        is_disrupted: Whether it is late, is out of service or has lost a request, so that its old
            schedule must be worked out again.
    """

    vehicle: Vehicle
    fixed_stops: tuple[Visit, ...]
    planned_stops: tuple[Visit, ...]
    place: Place | None
    ready_time: float
    service_end: float
    is_out_of_service: bool
    is_disrupted: bool

    @property
    def is_available(self) -> bool:
        """Tell whether the vehicle can still drive today, if only back to its depot."""
        if self.fixed_stops:
            return self.fixed_stops[-1].kind != "end"
        return not self.is_out_of_service and self.ready_time <= self.latest_end

    @property
    def latest_end(self) -> float:
        """Return the time by which the shift and the maximum duration make the route end."""
        vehicle = self.vehicle
        shift_end = vehicle.shift[1] if vehicle.shift else NO_LIMIT
        if not self.fixed_stops:
            return shift_end
        return min(shift_end, self.fixed_stops[0].time + (vehicle.max_duration or math.inf))

    @property
    def pickups_aboard(self) -> list[Visit]:
        """Return the pickups of the riders who are still aboard after the fixed stops."""
        delivered = {stop.request for stop in self.fixed_stops if stop.kind == "dropoff"}
        pickups = (stop for stop in self.fixed_stops if stop.kind == "pickup")
        return [stop for stop in pickups if stop.request not in delivered]

    def can_switch_to(self, route: Route, instance: Instance, now: float) -> bool:
        """Tell whether `route` keeps the fixed stops, and its next departure is not yet past."""
        fixed_count = len(self.fixed_stops)
        if self.is_out_of_service or not self.is_available:
            return False
        if route.stops[:fixed_count] != self.fixed_stops:
            return False
        requests = {request.id: request for request in instance.requests}
        _, _, travel_time = list(instance.sites(self.vehicle, route.stops, requests))[fixed_count]
        return route.stops[fixed_count].time - travel_time >= now - TOLERANCE


def vehicle_state_at(
    now: float,
    instance: Instance,
    vehicle: Vehicle,
    route: Route,
    *,
    active_requests: Mapping[str, Request],
    delay: float,
    is_out_of_service: bool,
) -> VehicleState:
    """Return the state of a vehicle that has followed `route` until `now`.

    Args:
        active_requests: The requests that have not been withdrawn, by id.
        delay: The minutes by which the vehicle is behind the schedule of `route`.
    """
    stops = [s for s in route.stops if s.request is None or s.request in active_requests]
    is_disrupted = bool(delay) or is_out_of_service or len(stops) < len(route.stops)
    fixed_count = sum(stop.time <= now for stop in stops)
    if not fixed_count:
        start_time = max(now, vehicle.shift[0] if vehicle.shift else 0.0)
        if stops and delay:
            start_time = max(start_time, stops[0].time)
        return VehicleState(
            vehicle=vehicle,
            fixed_stops=(),
            planned_stops=tuple(stops),
            place=vehicle.start,
            ready_time=start_time + delay,
            service_end=start_time + delay,
            is_out_of_service=is_out_of_service,
            is_disrupted=is_disrupted,
        )

    sites, _, travel_times = zip(*instance.sites(vehicle, stops, active_requests), strict=True)
    last_stop = stops[fixed_count - 1]
    service_end = last_stop.time + sites[fixed_count - 1].service
    ready_time = max(now, service_end)
    if fixed_count < len(stops):
        next_stop = stops[fixed_count]
        travel_time = travel_times[fixed_count]
        departure = next_stop.time - travel_time
        has_left = -math.inf < departure < now - DEPARTURE_TOLERANCE
        # A vehicle that is out of service picks nobody up, even if it was on its way.
        if has_left and not (is_out_of_service and next_stop.kind == "pickup"):
            is_reachable = departure > service_end - TOLERANCE
            arrival = next_stop.time if is_reachable else service_end + travel_time
            stops[fixed_count] = next_stop.model_copy(update={"time": arrival + delay})
            ready_time = service_end = arrival + delay + sites[fixed_count].service
            fixed_count += 1
        elif delay:
            ready_time = max(ready_time, departure) + delay
        elif lost_time := _time_lost_on_no_shows(route, last_stop, service_end, now):
            ready_time = max(ready_time, min(now + lost_time, departure))
    return VehicleState(
        vehicle=vehicle,
        fixed_stops=tuple(stops[:fixed_count]),
        planned_stops=tuple(stops[fixed_count:]),
        place=sites[fixed_count - 1].at,
        ready_time=ready_time,
        service_end=service_end,
        is_out_of_service=is_out_of_service,
        is_disrupted=is_disrupted,
    )


def _time_lost_on_no_shows(route: Route, last_stop: Visit, service_end: float, now: float) -> float:
    """Return how long the vehicle drove on from `last_stop` to riders who did not come.

    A plan cannot show a stop for a no-show. The vehicle is therefore treated as if it were still
    at `last_stop`, and is given the same time again to get back there.
    """
    later_stops = route.stops[route.stops.index(last_stop) + 1 :]
    return max((stop.time - service_end for stop in later_stops if stop.time <= now), default=0.0)
