"""Give each return the field `follows`, unless its window keeps it after the outward trip anyway.

A request that `follows` another is picked up only after the other's drop-off, and after a *stay*
of some minutes. That ties routes together and slows the search, so the field is not set where it
could never bind. `legs` has found the pairs of trips. This module does what needs travel times.
"""

import math

from darpmip.office.sheets.legs import Link
from darpmip.office.sheets.service_standard import Margins
from darpmip.office.sheets.table import Table
from darpmip.problem.booked_trips import with_requests, with_windows
from darpmip.problem.fields import DAY, MAX_VALUE, NO_LIMIT
from darpmip.problem.instance import Instance, Request
from darpmip.problem.rides import format_clock

NO_WINDOW = (0.0, NO_LIMIT)


def link_requests(
    instance: Instance, trips: Table, links: list[Link], margins: Margins
) -> Instance:
    """Return the instance with its returns linked. Warn of a link that no plan can keep."""
    requests = {request.id: request for request in instance.requests}
    for link in links:
        outward, back = (requests[leg.values["id"]] for leg in link)
        stay = link.back.values.get("stay", 0.0)
        _, direct_time = instance.direct(outward)
        if direct_time == math.inf:
            continue
        opens, closes = back.pickup.window or NO_WINDOW
        if link.back.values.get("is_ready_after_stay"):
            # The return has no time of its own, so its window closes soon after the stay ends.
            ready = _latest_dropoff_end(outward, direct_time) + stay
            if opens <= ready < MAX_VALUE:
                closes = ready + margins.pickup_early + margins.pickup_late
                back = with_windows(back, ((opens, closes), back.dropoff.window))

        soonest = _soonest_dropoff_end(outward, direct_time) + stay
        if soonest > min(closes, (back.dropoff.window or NO_WINDOW)[1]):
            cause = (
                f"{back.id} is timed too early, since after {outward.id} it cannot begin before "
                f"{format_clock(soonest % DAY)}"
            )
            link.warn(trips, cause)
        elif _latest_dropoff_end(outward, instance.ride_limit(outward)) + stay > opens:
            back = back.model_copy(update={"follows": outward.id, "stay": stay})
        requests[back.id] = back
    return with_requests(instance, requests.values()) if links else instance


def _soonest_dropoff_end(request: Request, direct_time: float) -> float:
    """Return the soonest time at which service at the request's drop-off can end."""
    pickup_opens, _ = request.pickup.window or NO_WINDOW
    dropoff_opens, _ = request.dropoff.window or NO_WINDOW
    arrival = max(dropoff_opens, pickup_opens + request.pickup.service + direct_time)
    return arrival + request.dropoff.service


def _latest_dropoff_end(request: Request, ride_time: float) -> float:
    """Return the latest time at which the drop-off can end, after a ride of at most `ride_time`."""
    _, pickup_closes = request.pickup.window or NO_WINDOW
    dropoff_opens, dropoff_closes = request.dropoff.window or NO_WINDOW
    arrival = max(dropoff_opens, pickup_closes + request.pickup.service + ride_time)
    return min(arrival, dropoff_closes) + request.dropoff.service
