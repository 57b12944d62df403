"""The state of one vehicle at a time of day: what it has done, and where and when it is free.

Positions are not measured. The vehicle is assumed to have followed the old plan, apart from the
delays that the dispatcher reports, and to leave each stop as late as that plan allows. A vehicle or
its driver has *ended* once it is at the end of its old route or on its way there. It may still go
out again.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from darpmip.problem.checker import TOLERANCE
from darpmip.problem.fields import NO_LIMIT, Place, Window
from darpmip.problem.instance import Instance, Request, Vehicle
from darpmip.problem.plan import Delay, Route
from darpmip.problem.visit import Visit

DEPARTURE_TOLERANCE = TOLERANCE / 100  # A vehicle that is due to leave just now has not left yet.


class VehicleNews(NamedTuple):
    """VehicleNews is what is known about a vehicle besides its route.

    Attributes:
        delay: The record of its earlier delays, which the route already allows for.
        late: The minutes by which it is now behind that route; negative if it has made up time.
        has_arrived: Whether the route has just been changed by an actual arrival.
        is_out_of_service: Whether it may only deliver the riders who are aboard.
    """

    delay: Delay | None
    late: float
    has_arrived: bool
    is_out_of_service: bool


class IdleBreak(NamedTuple):
    """An IdleBreak is a break that a driver who has ended can take before going out again."""

    number: int  # its index among the vehicle's breaks
    begins: float
    ends: float
    closes: float  # the latest time at which it may begin; a route that ends by then needs none


class VehicleState(NamedTuple):
    """A VehicleState splits a vehicle's old route into a fixed part and a part that may change.

    Attributes:
        vehicle: The vehicle, as the instance gives it.
        fixed_stops: The stops that have begun, and the stop to which the vehicle is driving. There
            are none if it has not left its start. Withdrawn requests are left out.
        planned_stops: The later stops of the old route, also without withdrawn requests.
        place: The place of the last fixed stop, or else the vehicle's start.
        ready_time: The earliest time at which the vehicle can leave `place`.
        service_end: The time at which the last fixed stop ends, or else `ready_time`.
        delay: The record of its delays for the new plan, or None if it has had none.
        is_out_of_service: Whether the vehicle may only deliver the riders who are aboard.
        is_disrupted: Whether it is off its times, is out of service or has lost a request, so that
            its old schedule must be worked out again.
    """

    vehicle: Vehicle
    fixed_stops: tuple[Visit, ...]
    planned_stops: tuple[Visit, ...]
    place: Place | None
    ready_time: float
    service_end: float
    delay: Delay | None
    is_out_of_service: bool
    is_disrupted: bool

    @property
    def has_ended(self) -> bool:
        """Tell whether the vehicle is at the end of its old route, or on its way there."""
        return bool(self.fixed_stops) and self.fixed_stops[-1].kind == "end"

    @property
    def is_out(self) -> bool:
        """Tell whether the vehicle has left its start, and has yet to head for its end."""
        return bool(self.fixed_stops) and not self.has_ended

    @property
    def is_available(self) -> bool:
        """Tell whether the vehicle can still drive today, if only back to its depot."""
        if self.is_out:
            return True
        if self.is_out_of_service or self.ready_time > self.latest_end:
            return False
        return all(idle.begins <= idle.closes for idle in self.breaks_while_idle)

    @property
    def kept_stops(self) -> tuple[Visit, ...]:
        """Return the stops with which the route begins if the vehicle gets further work.

        An end becomes a stop at the depot. A vehicle that does not return simply drives on.
        """
        if not self.has_ended:
            return self.fixed_stops
        *stops, end = self.fixed_stops
        if self.vehicle.returns:
            stops.append(Visit(kind="depot", time=end.time))
        return tuple(stops)

    @property
    def break_windows(self) -> dict[int, Window]:
        """Return the window of each break that a vehicle which has set out still owes, by index."""
        taken = {stop.index for stop in self.fixed_stops}
        start_time = self.fixed_stops[0].time
        windows = {}
        for index, break_ in enumerate(self.vehicle.breaks):
            if index in taken:
                continue
            if break_.window is None:
                windows[index] = 0.0, start_time + (break_.within or 0.0)
            elif start_time < break_.window[0] + break_.duration - TOLERANCE:
                windows[index] = break_.window
        return windows

    @property
    def breaks_while_idle(self) -> list[IdleBreak]:
        """Return when a driver who has ended would take each break that is still owed."""
        if not self.has_ended:
            return []
        windows = self.break_windows
        idle_breaks = []
        free_from = self.service_end
        for index in sorted(windows, key=lambda index: windows[index][1]):
            opens, closes = windows[index]
            break_ = self.vehicle.breaks[index]
            if break_.within:  # The later such a break is, the longer the driver may work on.
                opens = min(closes, self.ready_time - break_.duration)
            begins = max(free_from, opens)
            free_from = begins + break_.duration
            idle_breaks.append(IdleBreak(index, begins, free_from, closes))
        return idle_breaks

    @property
    def latest_end(self) -> float:
        """Return the time by which the shift, the maximum duration and the breaks end the route."""
        vehicle = self.vehicle
        limits = [vehicle.shift[1] if vehicle.shift else NO_LIMIT]
        if self.fixed_stops:
            limits.append(self.fixed_stops[0].time + (vehicle.max_duration or math.inf))
        if vehicle.breaks:
            begun = [(stop.index, stop.time) for stop in self.fixed_stops if stop.index is not None]
            begun += [(idle.number, idle.begins) for idle in self.breaks_while_idle]
            for index, time in begun:
                break_ = vehicle.breaks[index]
                limits.append(time + break_.duration + (break_.within or math.inf))
        return min(limits)

    @property
    def pickups_aboard(self) -> list[Visit]:
        """Return the pickups of the riders who are still aboard after the fixed stops."""
        delivered = {stop.request for stop in self.fixed_stops if stop.kind == "dropoff"}
        pickups = (stop for stop in self.fixed_stops if stop.kind == "pickup")
        return [stop for stop in pickups if stop.request not in delivered]

    def expected_stops(self, instance: Instance, requests: Mapping[str, Request]) -> list[Visit]:
        """Return the old route's stops, with the planned ones as late as the vehicle now is."""
        stops = list(self.fixed_stops)
        legs = list(instance.legs(self.vehicle, stops + list(self.planned_stops), requests))
        departure = self.ready_time
        for stop, leg in zip(self.planned_stops, legs[len(stops) :], strict=True):
            time = max(stop.time, leg.arrival(departure))
            stops.append(stop.model_copy(update={"time": time}))
            departure = time + leg.site.service
        return stops

    def can_switch_to(self, route: Route, instance: Instance) -> bool:
        """Tell whether `route` keeps the fixed stops, and its next departure can still be made."""
        kept_stops = self.kept_stops
        position = len(kept_stops)
        if self.is_out_of_service or not self.is_available or route.stops[:position] != kept_stops:
            return False
        while self.has_ended and route.stops[position].kind == "break":
            position += 1
        requests = {request.id: request for request in instance.requests}
        leg = list(instance.legs(self.vehicle, route.stops, requests))[position]
        return leg.departure(route.stops[position].time) >= self.ready_time - TOLERANCE


def vehicle_state_at(
    now: float,
    instance: Instance,
    vehicle: Vehicle,
    route: Route,
    *,
    kept_requests: Mapping[str, Request],
    news: VehicleNews,
) -> VehicleState:
    """Return the state of a vehicle that has followed `route` until `now`.

    `kept_requests` are the requests that are neither withdrawn nor taken off their route, by id.
    """
    stops = [s for s in route.stops if s.request is None or s.request in kept_requests]
    has_news = bool(news.late) or news.has_arrived or news.is_out_of_service
    fixed_count = sum(stop.time <= now for stop in stops)
    legs = list(instance.legs(vehicle, stops[: fixed_count + 1], kept_requests))
    place: Place | None
    if fixed_count:
        last_site = legs[fixed_count - 1].site
        place = last_site.at
        service_end = stops[fixed_count - 1].time + last_site.service
    else:
        place = vehicle.start
        service_end = vehicle.shift[0] if vehicle.shift else 0.0
    free_from = max(now, service_end)
    held_until = news.delay.until if news.delay else -math.inf

    next_stop = stops[fixed_count] if fixed_count < len(stops) else None
    departure = legs[-1].departure(next_stop.time) if next_stop else -math.inf
    delay = news.delay
    if fixed_count and next_stop and _has_left(route, next_stop, departure, now, news):
        # The vehicle is under way, so the stop to which it is driving becomes fixed.
        leg = legs[-1]
        arrival = next_stop.time
        if departure <= service_end - TOLERANCE:
            arrival = leg.arrival(service_end)
        if news.late:
            arrival = max(arrival + news.late, leg.arrival(service_end), now)
            delay = _delay(vehicle, news, until=leg.departure(arrival), under_way=True)
        stops[fixed_count] = next_stop.model_copy(update={"time": arrival})
        fixed_count += 1
        place = leg.site.at
        ready_time = service_end = arrival + leg.site.service
    else:
        # The vehicle still stands at `place`, so a delay puts off its departure.
        if news.late > 0:
            held_until = max(held_until, free_from, departure)
        held_until += news.late
        if fixed_count and next_stop:
            lost_time = _time_lost_on_no_shows(route, stops[fixed_count - 1], service_end, now)
            if lost_time:
                held_until = max(held_until, min(now + lost_time, departure))
        ready_time = max(free_from, held_until)
        if delay or ready_time > free_from:
            delay = _delay(vehicle, news, until=max(held_until, 0.0), under_way=False)
    return VehicleState(
        vehicle=vehicle,
        fixed_stops=tuple(stops[:fixed_count]),
        planned_stops=tuple(stops[fixed_count:]),
        place=place,
        ready_time=ready_time,
        service_end=service_end if fixed_count else ready_time,
        delay=delay,
        is_out_of_service=news.is_out_of_service,
        is_disrupted=has_news or len(stops) < len(route.stops),
    )


def _has_left(
    route: Route, next_stop: Visit, departure: float, now: float, news: VehicleNews
) -> bool:
    """Tell whether the vehicle is on its way to `next_stop`, for which `route` has it depart."""
    if news.is_out_of_service and next_stop.kind == "pickup":
        return False  # It picks nobody up, even if it was on its way.
    if -math.inf < departure < now - DEPARTURE_TOLERANCE:
        return True
    # A vehicle that was held up on its way seems, by its times, to leave later than it did.
    if news.delay and news.delay.under_way and departure <= news.delay.until + TOLERANCE:
        return next_stop == next(stop for stop in route.stops if stop.time > now)
    return False


def _delay(vehicle: Vehicle, news: VehicleNews, until: float, under_way: bool) -> Delay:
    minutes = float(news.late) + (news.delay.minutes if news.delay else 0.0)
    return Delay(vehicle=vehicle.id, minutes=minutes, until=until, under_way=under_way)


def _time_lost_on_no_shows(route: Route, last_stop: Visit, service_end: float, now: float) -> float:
    """Return how long the vehicle drove on from `last_stop` to riders who did not come.

    A plan cannot show a stop for a no-show. The vehicle is therefore treated as if it were still
    at `last_stop`, and is given the same time again to get back there.
    """
    later_stops = route.stops[route.stops.index(last_stop) + 1 :]
    return max((stop.time - service_end for stop in later_stops if stop.time <= now), default=0.0)
