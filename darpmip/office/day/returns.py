"""Finds the round trips among the bookings, whose returns have to wait for their riders."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request
from darpmip.problem.speed_profile import end_of_drive

StopTimes = Mapping[tuple[str | None, str], float]  # by a request's id and the kind of its stop
NO_WINDOW = (0.0, NO_LIMIT)
# A return may start at another door than the rider went in by, up to this share of its length away.
MAX_SHARE_BETWEEN_DOORS = 0.25


def round_trips(instance: Instance, requests: Iterable[Request]) -> list[tuple[Request, Request]]:
    """Return the pairs of requests in which the second takes the first one's rider onward.

    Both are of one booking, and the second `follows` the first. If it follows none, they are
    successive in time, and the second starts where the first ends, ends where the first starts, or
    is asked for only after the first must have ended.
    """
    bookings: dict[str, dict[str | None, Request]] = defaultdict(dict)
    for request in requests:
        if request.booking is not None:
            bookings[request.booking][request.id] = request
    pairs = []
    for booking in bookings.values():
        pairs += [(booking[r.follows], r) for r in booking.values() if r.follows in booking]
        timed = (request for request in booking.values() if asked_time(request) < math.inf)
        pairs += [
            (outward, back)
            for outward, back in pairwise(sorted(timed, key=asked_time))
            if back.follows not in booking
            and outward.follows != back.id
            and _is_return(instance, outward, back)
        ]
    return pairs


def outward_trip_of(instance: Instance, waiting: Request) -> Request | None:
    """Return the request of its booking from which a trip that has no time takes the rider on.

    That request ends where the waiting trip starts, and no other continues from there. Of several,
    one that starts where the waiting trip ends is preferred, and then the earliest.
    """
    booking = [r for r in instance.requests if waiting.booking and r.booking == waiting.booking]
    ruled_out = _followers_of(instance, waiting.id) if booking else set()
    for outward, back in round_trips(instance, booking):
        if back.follows == outward.id or back.pickup.at == outward.dropoff.at:
            ruled_out.add(outward.id)

    def other_places(outward: Request) -> tuple[bool, bool]:
        return outward.dropoff.at != waiting.pickup.at, outward.pickup.at != waiting.dropoff.at

    def leads_to_it(outward: Request) -> bool:
        ends_elsewhere, starts_elsewhere = other_places(outward)
        apart, _ = instance.travel.between(outward.dropoff.at, waiting.pickup.at)
        is_another_door = apart < MAX_SHARE_BETWEEN_DOORS * instance.direct(waiting)[0]
        return not ends_elsewhere or (is_another_door and not starts_elsewhere)

    candidates = (r for r in booking if r.id not in ruled_out and leads_to_it(r))
    return min(candidates, key=lambda r: (other_places(r), asked_time(r)), default=None)


def _followers_of(instance: Instance, name: str) -> set[str]:
    """Return the ids of the requests that follow a trip, directly or through others."""
    set_aside = (entry.request for entry in instance.set_aside or () if entry.request)
    links = [(r.id, r.follows) for r in (*instance.requests, *set_aside) if r.follows]
    found = {name}
    while more := {follower for follower, leader in links if leader in found} - found:
        found |= more
    return found - {name}


def asked_time(request: Request) -> float:
    """Return about when the rider wants to travel, or infinity if the windows do not say.

    That is when the later window opens or, if both are open from 0, when the first one closes.
    """
    opens, closes = zip(
        *(s.window or NO_WINDOW for s in (request.pickup, request.dropoff)), strict=True
    )
    return max(opens) or (min(closes) if min(closes) < NO_LIMIT else math.inf)


def _is_return(instance: Instance, outward: Request, back: Request) -> bool:
    """Tell whether `back` takes the rider on from `outward`, by the two trips' places and times."""
    back_opens, back_closes = back.pickup.window or NO_WINDOW
    _, outward_closes = outward.dropoff.window or NO_WINDOW
    if asked_time(outward) == asked_time(back) or soonest_free(instance, outward) > back_closes:
        return False
    if (outward.pickup.at, outward.dropoff.at) == (back.pickup.at, back.dropoff.at):
        return False
    shares_a_place = back.pickup.at == outward.dropoff.at or back.dropoff.at == outward.pickup.at
    return shares_a_place or back_opens >= outward_closes


def soonest_free(instance: Instance, request: Request) -> float:
    """Return the soonest time at which the windows let a request's rider have got off."""
    pickup_opens, _ = request.pickup.window or NO_WINDOW
    dropoff_opens, _ = request.dropoff.window or NO_WINDOW
    _, direct_time = instance.direct(request)
    arrives = pickup_opens + request.pickup.service
    if direct_time < math.inf:
        arrives = end_of_drive(instance.travel.speed_profile or (), arrives, direct_time)
    return max(dropoff_opens, arrives) + request.dropoff.service
