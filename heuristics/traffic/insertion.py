"""A quick test of an insertion in traffic, for one that has passed the filters at top speed.

It repeats those filters with the true times of the new legs. No feasible insertion fails it, and
nearly all that pass are feasible, so the search seldom has to scan the route again for another.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, kernel
from darpmip.heuristics.traffic.evaluation import setup_between
from darpmip.heuristics.traffic.timetables import fastest_factor
from darpmip.network.network import TIME_TOLERANCE
from darpmip.network.traffic.raising import drive, period_at

TOLERANCE = 100 * TIME_TOLERANCE  # A change of speed magnifies the tolerance of the bounds.


@kernel
def cost_of_delays(
    periods: Records,
    nodes: Records,
    arrivals: Records,
    visits: Records,
    pickup: int,
    positions: tuple[int, int],
    legs: tuple[float, float, float, float],
) -> float:
    """Return what traffic adds to the estimated cost of an insertion; infinity if it cannot fit.

    The pickup and the drop-off go after the two `positions`. `legs` are four times at top speed,
    each with the service before it: [0] into the pickup, [1] out of it, [2] into the drop-off and
    [3] out of it. If the two stops are adjacent, [2] joins them and [1] is not used.
    """
    i, j = positions
    dropoff = nodes[pickup].partner
    before, after = visits[i], visits[j + 1]
    # These are the latest times at the drop-off, at the stop after the pickup, and at the pickup.
    dropoff_by = min(nodes[dropoff].latest, after.latest - legs[3])
    next_by = dropoff_by if i == j else visits[i + 1].latest
    pickup_by = min(nodes[pickup].latest, next_by - (legs[2] if i == j else legs[1]))
    tables = periods, nodes, arrivals

    time, delay_in = _drive_leg(tables, before.node, pickup, legs[0], before.earliest, pickup_by)
    time = max(time, nodes[pickup].earliest)
    overrun = time - pickup_by  # the largest violation of any limit so far
    previous = pickup
    span = delay_out = 0.0
    if i < j:
        time, delay_out = _drive_leg(tables, pickup, visits[i + 1].node, legs[1], time, next_by)
        overrun = max(overrun, time - next_by)
        between = visits[j].elapsed - visits[i + 1].elapsed
        time = max(time + between, visits[j].earliest)
        span = legs[1] + delay_out + between
        previous = visits[j].node
    time, delay_to = _drive_leg(tables, previous, dropoff, legs[2], time, dropoff_by)
    time = max(time, nodes[dropoff].earliest)
    span = max(span + legs[2] + delay_to, time - pickup_by)
    overrun = max(overrun, max(time - dropoff_by, span - nodes[pickup].max_span))
    time, delay_from = _drive_leg(tables, dropoff, after.node, legs[3], time, after.latest)
    overrun = max(overrun, time - after.latest)

    pickup_detour = legs[0] + delay_in - before.leg
    dropoff_detour = legs[2] + delay_to + legs[3] + delay_from
    if i == j:
        overrun = max(overrun, pickup_detour + dropoff_detour - before.slack)
    else:
        overrun = max(overrun, pickup_detour + legs[1] + delay_out - before.slack)
        overrun = max(overrun, dropoff_detour - visits[j].leg - visits[j].slack)
    if overrun > TOLERANCE:
        return np.inf
    cost = before.ride_cost * (delay_in + delay_out) + visits[j].ride_cost * (delay_to + delay_from)
    return cost + nodes[pickup].ride_cost * (delay_out + delay_to)


@inlined
def _drive_leg(
    tables: tuple[Records, Records, Records],
    origin: int,
    destination: int,
    leg: float,
    time: float,
    arrive_by: float,
) -> tuple[float, float]:
    """Return the arrival at `destination`, and the least time that traffic adds to the leg.

    Service at `origin` starts at `time`. The second result holds for any drive up to `arrive_by`.
    """
    periods, nodes, arrivals = tables
    setup = setup_between(arrivals, origin, destination)
    driving = max(0.0, leg - nodes[origin].service - setup)
    leaves = time + nodes[origin].service
    period = period_at(periods, leaves, 0)
    arrives, _ = drive(periods, period, leaves, driving)
    return arrives + setup, driving / fastest_factor(periods, period, arrive_by) - driving
