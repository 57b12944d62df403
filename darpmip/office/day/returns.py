"""Makes a return trip wait for its rider, who first has to arrive on the outward trip.

The search cannot tie the times of two routes together. So each such pair gets a *handover* time, by
which the outward trip must have dropped its rider off and before which the return may not begin.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request

StopTimes = Mapping[tuple[str | None, str], float]  # by a request's id and the kind of its stop
NO_WINDOW = (0.0, NO_LIMIT)
OPEN_WINDOW_LENGTH = 60.0  # minutes; a window that never closes is taken to be so long


class Handover(NamedTuple):
    """A Handover is the time at which the rider of the trip `outward` is free for the return."""

    outward: str
    time: float


def round_trips(instance: Instance, requests: Iterable[Request]) -> list[tuple[Request, Request]]:
    """Return the pairs of requests in which the second takes the first one's rider onward.

    They are successive requests of one booking, such that the second starts where the first ends,
    ends where the first starts, or is asked for only after the first must have ended.
    """
    bookings = defaultdict(list)
    for request in requests:
        if request.booking is not None and asked_time(request) < math.inf:
            bookings[request.booking].append(request)
    return [
        (outward, back)
        for booking in bookings.values()
        for outward, back in pairwise(sorted(booking, key=asked_time))
        if _is_return(instance, outward, back)
    ]


def asked_time(request: Request) -> float:
    """Return about when the rider wants to travel, or infinity if the windows do not say."""
    opens, closes = zip(
        *(s.window or NO_WINDOW for s in (request.pickup, request.dropoff)), strict=True
    )
    return max(opens) or (min(closes) if min(closes) < NO_LIMIT else math.inf)


def _is_return(instance: Instance, outward: Request, back: Request) -> bool:
    back_opens, back_closes = back.pickup.window or NO_WINDOW
    _, outward_closes = outward.dropoff.window or NO_WINDOW
    if asked_time(outward) == asked_time(back) or _soonest_free(instance, outward) > back_closes:
        return False
    if (outward.pickup.at, outward.dropoff.at) == (back.pickup.at, back.dropoff.at):
        return False
    shares_a_place = back.pickup.at == outward.dropoff.at or back.dropoff.at == outward.pickup.at
    return shares_a_place or back_opens >= outward_closes


def _soonest_free(instance: Instance, request: Request) -> float:
    """Return the soonest time at which the windows let a request's rider have got off."""
    pickup_opens, _ = request.pickup.window or NO_WINDOW
    dropoff_opens, _ = request.dropoff.window or NO_WINDOW
    _, direct_time = instance.direct(request)
    ride = request.pickup.service + (direct_time if direct_time < math.inf else 0.0)
    return max(dropoff_opens, pickup_opens + ride) + request.dropoff.service


def handover_for(
    instance: Instance,
    outward: Request,
    back: Request,
    fixed_times: StopTimes,
    old_times: StopTimes,
) -> Handover:
    """Return the handover of a pair. Time to spare between the two trips is shared between them."""
    service = outward.dropoff.service
    if (outward.id, "dropoff") in fixed_times:
        return Handover(outward.id, fixed_times[outward.id, "dropoff"] + service)
    free = _soonest_free(instance, outward)
    if (outward.id, "dropoff") in old_times:
        free = old_times[outward.id, "dropoff"] + service
    opens, closes = back.pickup.window or NO_WINDOW
    fetched = old_times.get((back.id, "pickup"), min(closes, max(opens, free) + OPEN_WINDOW_LENGTH))
    _, outward_closes = outward.dropoff.window or NO_WINDOW
    halfway = min((free + fetched) / 2, outward_closes + service)
    return Handover(outward.id, max(opens, free, halfway))
