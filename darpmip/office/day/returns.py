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
