"""Each trip of a plan as its rider meets it, and what a rider would complain of."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from darpmip.problem.fields import DAY, NO_LIMIT
from darpmip.problem.instance import Instance, Request
from darpmip.problem.plan import Plan

# Far beyond any service standard, in minutes
ABSURD_FACTOR, ABSURD_EXTRA, ABSURD_MARGIN = 2.0, 30.0, 60.0
MAX_NAMED = 5


class Ride(NamedTuple):
    request: Request
    vehicles: tuple[str, ...]  # two if it changes at the hub
    pickup: float
    dropoff: float

    @property
    def time(self) -> float:
        return self.dropoff - self.pickup - self.request.pickup.service


def rides_in(instance: Instance, plan: Plan) -> list[Ride]:
    """In the order of their pickups."""
    stops = {(s.request, s.kind): (r.vehicle, s.time) for r in plan.routes for s in r.stops}
    rides = []
    for request in instance.requests:
        boards, alights = (stops.get((request.id, kind)) for kind in ("pickup", "dropoff"))
        if boards and alights:
            vehicles = tuple(dict.fromkeys((boards[0], alights[0])))
            rides.append(Ride(request, vehicles, boards[1], alights[1]))
    return sorted(rides, key=lambda ride: ride.pickup)


def format_clock(minutes: float) -> str:
    """`08:05`, or `01:30 +1d` on the day after the first."""
    if minutes >= NO_LIMIT:
        return ""
    days, rest = divmod(round(max(minutes, 0)), DAY)
    return f"{rest // 60:02}:{rest % 60:02}" + (f" +{days}d" if days else "")


def ride_warnings(instance: Instance, plan: Plan) -> list[str]:
    """What no rule forbids but no rider expects, each with its cure. Only for real places."""
    found: dict[str, list[str]] = {}
    for ride in rides_in(instance, plan) if instance.travel.is_geographic else ():
        for finding, cure in _complaints_of(instance, ride):
            found.setdefault(cure, []).append(f"{ride.request.id} {finding}")
    return [
        "; ".join(findings[:MAX_NAMED])
        + f"; and {len(findings) - MAX_NAMED} more" * (len(findings) > MAX_NAMED)
        + f". {cure}."
        for cure, findings in found.items()
    ]


def _complaints_of(instance: Instance, ride: Ride) -> Iterator[tuple[str, str]]:
    request, direct = ride.request, instance.direct(ride.request)[1]
    if request.kind == "parcel":
        return
    is_long = ride.time > ABSURD_FACTOR * direct + ABSURD_EXTRA
    if is_long and instance.ride_limit(request) == math.inf:
        rule = ", or with --rule max_ride_factor=1.5 --rule max_ride_extra=20"
        yield (
            f"rides {ride.time:.0f} min, from {format_clock(ride.pickup)}, "
            f"for a trip of {direct:.0f} min",
            "Limit rides in a column max_ride" + rule * (instance.problem == "darp"),
        )
    (opens, closes), (due_from, due) = (
        stop.window or (0.0, NO_LIMIT) for stop in (request.pickup, request.dropoff)
    )
    # Midnight only says on which day.
    opens, due = opens * bool(opens % DAY), due if due % DAY else NO_LIMIT
    if not opens and not due_from and ride.dropoff + ABSURD_MARGIN < due < NO_LIMIT:
        yield (
            f"arrives at {format_clock(ride.dropoff)} for {format_clock(due)}",
            "Give dropoff_earliest too, or name the column appointment",
        )
    elif not opens and not due_from and ride.pickup + ABSURD_MARGIN < closes < NO_LIMIT:
        yield (
            f"is fetched at {format_clock(ride.pickup)} for {format_clock(closes)}",
            "Give pickup_earliest too, or name the column pickup_time",
        )
    elif min(closes, due) >= NO_LIMIT and 0 < opens < ride.pickup - ABSURD_MARGIN:
        yield (
            f"is ready at {format_clock(opens)} but fetched at {format_clock(ride.pickup)}",
            "Give pickup_latest too, or name the column pickup_time",
        )
