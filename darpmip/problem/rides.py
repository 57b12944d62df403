"""This module lists the rides of a plan, and warns of those that a rider would complain about.

A warning does not mean that a rule is broken. It usually means that the instance lacks a limit.
"""

import math
from typing import NamedTuple

from darpmip.problem.fields import DAY, NO_LIMIT
from darpmip.problem.instance import Instance, Request
from darpmip.problem.plan import Plan

# These thresholds lie far beyond any service standard. A ride is too long if it takes more than
# factor * direct time + extra, and a stop is too early or too late if it is off by the margin.
LONG_RIDE_FACTOR = 2.0
LONG_RIDE_EXTRA = 30.0  # minutes
TIMING_MARGIN = 60.0  # minutes

MAX_RIDES_PER_WARNING = 5


class Ride(NamedTuple):
    """A Ride is a served request with its vehicles and the start of service at its two stops.

    `vehicles` holds two ids if the rider changes at the hub, and otherwise one.
    """

    request: Request
    vehicles: tuple[str, ...]
    pickup: float
    dropoff: float

    @property
    def time(self) -> float:
        """Return the ride time, which begins when service at the pickup ends."""
        return self.dropoff - self.pickup - self.request.pickup.service


def rides_in(instance: Instance, plan: Plan) -> list[Ride]:
    """Return the rides of a plan in the order of their pickup times."""
    stops = {
        (stop.request, stop.kind): (route.vehicle, stop.time)
        for route in plan.routes
        for stop in route.stops
    }
    rides = []
    for request in instance.requests:
        if (request.id, "pickup") in stops and (request.id, "dropoff") in stops:
            first_vehicle, pickup_time = stops[request.id, "pickup"]
            last_vehicle, dropoff_time = stops[request.id, "dropoff"]
            vehicles = tuple(dict.fromkeys((first_vehicle, last_vehicle)))
            rides.append(Ride(request, vehicles, pickup_time, dropoff_time))
    return sorted(rides, key=lambda ride: ride.pickup)


def format_clock(minutes: float) -> str:
    """Return a time as `08:05`, as `01:30 +1d` on the next day, or as "" if it is no limit."""
    if minutes >= NO_LIMIT:
        return ""
    days, minute = divmod(round(max(minutes, 0)), DAY)
    return f"{minute // 60:02}:{minute % 60:02}" + (f" +{days}d" if days else "")


def ride_warnings(instance: Instance, plan: Plan) -> list[str]:
    """Return warnings about rides that break no rule but that no rider would expect.

    Each warning lists the rides to which one piece of advice applies. There are none unless the
    places are on a real map, since only then are the times known to be minutes.
    """
    if not instance.travel.is_geographic:
        return []
    by_advice: dict[str, list[str]] = {}
    for ride in rides_in(instance, plan):
        if ride.request.kind == "parcel":
            continue
        for complaint in (_long_ride_complaint(instance, ride), _timing_complaint(ride)):
            if complaint:
                finding = f"{ride.request.id} {complaint.finding}"
                by_advice.setdefault(complaint.advice, []).append(finding)
    warnings = []
    for advice, findings in by_advice.items():
        listed = findings[:MAX_RIDES_PER_WARNING]
        if len(findings) > len(listed):
            listed.append(f"and {len(findings) - len(listed)} more")
        warnings.append(f"{'; '.join(listed)}. {advice}.")
    return warnings


class _Complaint(NamedTuple):
    """A _Complaint says what happens to a rider, and how the planner can prevent it."""

    finding: str
    advice: str


def _long_ride_complaint(instance: Instance, ride: Ride) -> _Complaint | None:
    """Return a complaint if a request without a ride limit rides far too long."""
    _, direct_time = instance.direct(ride.request)
    is_long = ride.time > LONG_RIDE_FACTOR * direct_time + LONG_RIDE_EXTRA
    if not is_long or instance.ride_limit(ride.request) != math.inf:
        return None
    advice = "Limit rides in a column max_ride"
    if instance.problem == "darp":
        advice += ", or with --rule max_ride_factor=1.5 --rule max_ride_extra=20"
    return _Complaint(
        f"rides {ride.time:.0f} min, from {format_clock(ride.pickup)}, "
        f"for a trip of {direct_time:.0f} min",
        advice,
    )


def _timing_complaint(ride: Ride) -> _Complaint | None:
    """Return a complaint if a window with only one end lets a stop be far too early or late."""
    pickup_opens, pickup_closes = ride.request.pickup.window or (0.0, NO_LIMIT)
    dropoff_opens, dropoff_closes = ride.request.dropoff.window or (0.0, NO_LIMIT)
    # A limit at midnight only says on which day the rider travels.
    if pickup_opens % DAY == 0:
        pickup_opens = 0.0
    if dropoff_closes % DAY == 0:
        dropoff_closes = NO_LIMIT
    has_no_earliest = not pickup_opens and not dropoff_opens
    has_no_latest = min(pickup_closes, dropoff_closes) >= NO_LIMIT
    if has_no_earliest and ride.dropoff + TIMING_MARGIN < dropoff_closes < NO_LIMIT:
        return _Complaint(
            f"arrives at {format_clock(ride.dropoff)} for {format_clock(dropoff_closes)}",
            "Give dropoff_earliest too, or name the column appointment",
        )
    if has_no_earliest and ride.pickup + TIMING_MARGIN < pickup_closes < NO_LIMIT:
        return _Complaint(
            f"is fetched at {format_clock(ride.pickup)} for {format_clock(pickup_closes)}",
            "Give pickup_earliest too, or name the column pickup_time",
        )
    if has_no_latest and 0 < pickup_opens < ride.pickup - TIMING_MARGIN:
        return _Complaint(
            f"is ready at {format_clock(pickup_opens)} but fetched at {format_clock(ride.pickup)}",
            "Give pickup_latest too, or name the column pickup_time",
        )
    return None
