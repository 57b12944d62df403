"""What one stop of a request would add to a route without its partner.

Under the triangle inequality, an insertion costs at least the detour of either stop alone, and it
is feasible only where both stops fit alone. The scan of an insertion is pruned by these bounds.

An arc of a route is named by the position of its tail. The fields of a visit are described at
`routes.VISIT`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel, unsigned
from darpmip.heuristics.tables.arc_lookup import arc_from, arc_into, least_arc_from, least_arc_into
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE


@inlined
def list_detours(
    data: Data, visits: Records, size: int, stop: int, length_cost: float, detours: Floats
) -> int:
    """Set `detours[a]` to the least cost of inserting `stop` alone into the arc a or a later one.

    Return the last arc into which the stop fits; the entries beyond it are not set. If it fits
    nowhere, return -1 and make `detours[0]` infinite.
    """
    node = data.nodes[stop]
    earliest_departure = node.earliest + node.service - TIME_TOLERANCE
    least = np.inf
    last_fitting = -1
    arc = _last_arc(visits, size, node.latest + TIME_TOLERANCE)
    while arc >= 0 and visits[unsigned(arc + 1)].latest >= earliest_departure:
        before, after = visits[unsigned(arc)], visits[unsigned(arc + 1)]
        if spare_time(before, after) >= node.service - TIME_TOLERANCE:
            time_in, length_in = least_arc_into(data, stop, before.node)
            time_out, length_out = least_arc_from(data, stop, after.node)
            arrival = before.earliest + (data.nodes[before.node].service + time_in)
            latest_start = min(node.latest, after.latest - node.service - time_out)
            fits = max(node.earliest, arrival) <= latest_start + TIME_TOLERANCE
            detour = length_cost * (length_in + length_out - before.length)
            least = min(least, detour if fits else np.inf)
            last_fitting = max(last_fitting, arc if fits else -1)
        detours[unsigned(arc)] = least
        arc -= 1
    for earlier in range(arc + 1):
        detours[earlier] = least
    return last_fitting


@inlined
def spare_time(before: Record, after: Record) -> float:
    """Return the most time that can be added to the arc between two consecutive visits."""
    return min(before.slack, after.latest - before.earliest - before.leg)


@inlined
def first_arc(visits: Records, size: int, time: float) -> int:
    """Return the first arc whose head may be served as late as `time`.

    This is a binary search without branches.
    """
    first = 0
    count = size - 1
    while count > 1:
        half = count >> 1
        first += half * (visits[unsigned(first + half)].latest < time)
        count -= half
    return first


@inlined
def _last_arc(visits: Records, size: int, time: float) -> int:
    """Return the last arc whose tail may be served as early as `time`, by the same search."""
    last = 0
    count = size - 1
    while count > 1:
        half = count >> 1
        last += half * (visits[unsigned(last + half)].earliest <= time)
        count -= half
    return last


@kernel
def max_savings(
    data: Data, visits: Records, size: int, pickup: int, dropoff: int
) -> tuple[float, float]:
    """Return upper bounds on the time and the length that inserting two stops can save a route.

    Both are 0 under the triangle inequality.
    """
    pickup_time = dropoff_time = pickup_length = dropoff_length = 0.0  # the largest savings
    ride_time, ride_length = arc_from(data, pickup, dropoff)
    for at in range(size - 1):
        visit = visits[at]
        following = visits[unsigned(at + 1)].node
        time = visit.leg - data.nodes[visit.node].service
        length = visit.length
        time_to_pickup, length_to_pickup = arc_into(data, pickup, visit.node)
        time_to_dropoff, length_to_dropoff = arc_into(data, dropoff, visit.node)
        time_from_pickup, length_from_pickup = arc_from(data, pickup, following)
        time_from_dropoff, length_from_dropoff = arc_from(data, dropoff, following)
        pickup_time = max(pickup_time, time - time_to_pickup - time_from_pickup)
        pickup_length = max(pickup_length, length - length_to_pickup - length_from_pickup)
        # The drop-off splits either this arc, or the new arc that leaves the pickup.
        time_gain = max(time - time_to_dropoff, time_from_pickup - ride_time)
        length_gain = max(length - length_to_dropoff, length_from_pickup - ride_length)
        dropoff_time = max(dropoff_time, time_gain - time_from_dropoff)
        dropoff_length = max(dropoff_length, length_gain - length_from_dropoff)
    return pickup_time + dropoff_time, pickup_length + dropoff_length
