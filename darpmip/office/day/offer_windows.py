"""Works out when a caller's trip may be offered, and edits its windows to say so.

A *variant* of a request is the same request with other windows, or another ride limit.
"""

import math

from darpmip.office.day.links import successions
from darpmip.office.day.situation import Situation
from darpmip.office.sheets.service_standard import RIDE_RULES
from darpmip.problem.booked_trips import windows_of, with_windows
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request, Stop
from darpmip.problem.speed_profile import start_of_drive


def preferred_time(situation: Situation, request: Request) -> float:
    """Return the time of day at which the caller would most like to be picked up.

    That is the middle of the pickup's window, or else the time that leads to the middle of the
    drop-off's window, or else now. Of a window with one open end, the other end is taken.
    """
    instance = situation.instance
    _, direct_time = instance.direct(request)
    for stop in (request.pickup, request.dropoff):
        if limits := [time for time in stop.window or () if 0 < time < NO_LIMIT]:
            middle = sum(limits) / len(limits)
            if stop is request.pickup or direct_time == math.inf:
                return middle
            leaves = start_of_drive(instance.travel.speed_profile or (), middle, direct_time)
            return leaves - request.pickup.service
    return max(situation.now, 0.0)


def free_period(situation: Situation, request: Request) -> tuple[float, float]:
    """Return the earliest pickup and the latest drop-off that the planned trips allow."""
    earliest, latest = 0.0, NO_LIMIT
    related = [
        other
        for other in situation.requests.values()
        if request.id == other.follows
        or request.follows == other.id
        or (request.booking is not None and request.booking == other.booking)
        if situation.was_planned(other.id) and other.id not in situation.withdrawn
    ]
    for pair in successions(situation.instance, [request, *related], situation.old_times):
        if pair.follower is request:
            earliest = max(earliest, situation.old_times[pair.leader.id, "dropoff"] + pair.gap)
        elif pair.leader is request:
            latest = min(latest, situation.old_times[pair.follower.id, "pickup"] - pair.gap)
    return earliest, latest


def in_order_with_its_booking(situation: Situation, request: Request, variant: Request) -> Request:
    """Return `variant` with windows that lie between the rider's other trips."""
    earliest, latest = free_period(situation, request)
    if (earliest, latest) == (0.0, NO_LIMIT):
        return variant
    (opens, closes), dropoff_window = (w or (0.0, NO_LIMIT) for w in windows_of(variant))
    dropoff_window = dropoff_window[0], min(dropoff_window[1], latest)
    return with_windows(variant, ((max(opens, earliest), closes), dropoff_window))


def with_wider_windows(request: Request, earlier: float, later: float) -> Request:
    """Return the request with windows that open and close so many minutes earlier and later.

    The drop-off may become earlier but never later, because it may be for an appointment.
    """

    def widen(stop: Stop, delay: float) -> Stop:
        if not stop.window:
            return stop
        opens, closes = stop.window
        return stop.model_copy(update={"window": (max(0.0, opens - earlier), closes + delay)})

    pickup = widen(request.pickup, delay=later)
    dropoff = widen(request.dropoff, delay=0.0)
    return request.model_copy(update={"pickup": pickup, "dropoff": dropoff})


def with_standard_ride_limit(instance: Instance, request: Request) -> Request:
    """Return the request with the service standard's ride limit, if it is a rider's without any."""
    _, direct_time = instance.direct(request)
    limit = RIDE_RULES["max_ride_factor"] * direct_time + RIDE_RULES["max_ride_extra"]
    if request.kind == "parcel" or instance.ride_limit(request) < math.inf or limit == math.inf:
        return request
    return request.model_copy(update={"max_ride": limit})


def with_windows_including(request: Request, pickup: float, dropoff: float) -> Request:
    """Return the request, with its windows widened just enough to include these two times."""
    stops = {
        "pickup": _with_window_including(request.pickup, pickup),
        "dropoff": _with_window_including(request.dropoff, dropoff),
    }
    return request.model_copy(update=stops)


def _with_window_including(stop: Stop, time: float) -> Stop:
    if not stop.window:
        return stop
    opens, closes = stop.window
    if opens - TOLERANCE / 2 <= time <= closes + TOLERANCE / 2:
        return stop
    return stop.model_copy(update={"window": (min(opens, time), max(closes, time))})
