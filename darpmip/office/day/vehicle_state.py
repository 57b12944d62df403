"""What one vehicle has done or is bound to do, and from where and when it is free."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from darpmip.problem.checker import TOLERANCE
from darpmip.problem.fields import NO_LIMIT, Place
from darpmip.problem.instance import Instance, Request, Vehicle
from darpmip.problem.plan import Route, Visit


class Standing(NamedTuple):
    vehicle: Vehicle
    fixed: tuple[Visit, ...]  # the stops that stay
    planned: tuple[Visit, ...]  # the rest of its old route, without the trips that are gone
    place: Place | None
    ready: float  # to leave that place
    done: float  # when its last fixed stop ends
    is_out: bool
    is_upset: bool  # whether its old times no longer suit it

    @property
    def is_available(self) -> bool:
        """Whether its route goes on, if only to the depot."""
        if self.fixed:
            return self.fixed[-1].kind != "end"
        return not self.is_out and self.ready <= self.due_back

    @property
    def due_back(self) -> float:
        vehicle = self.vehicle
        longest = (
            self.fixed[0].time + (vehicle.max_duration or math.inf) if self.fixed else math.inf
        )
        return min(vehicle.shift[1] if vehicle.shift else NO_LIMIT, longest)

    @property
    def aboard(self) -> list[Visit]:
        """The pickups of those who are."""
        left = {stop.request for stop in self.fixed if stop.kind == "dropoff"}
        return [stop for stop in self.fixed if stop.kind == "pickup" and stop.request not in left]

    def can_follow(self, route: Route, instance: Instance, now: float) -> bool:
        """Whether it could still switch to that route."""
        requests = {request.id: request for request in instance.requests}
        count, sites = len(self.fixed), list(instance.sites(self.vehicle, route.stops, requests))
        if self.is_out or not self.is_available or route.stops[:count] != self.fixed:
            return False
        return route.stops[count].time - sites[count][2] >= now - TOLERANCE


def standing_of(
    instance: Instance,
    vehicle: Vehicle,
    route: Route,
    wanted: Mapping[str, Request],
    now: float,
    delay: float,
    is_out: bool,
) -> Standing:
    stops = [stop for stop in route.stops if stop.request is None or stop.request in wanted]
    is_upset = bool(delay) or is_out or len(stops) < len(route.stops)
    count = sum(stop.time <= now for stop in stops)
    if not count:
        opens = max(now, vehicle.shift[0] if vehicle.shift else 0.0)
        ready = max(opens, stops[0].time) + delay if stops and delay else opens + delay
        return Standing(vehicle, (), tuple(stops), vehicle.start, ready, ready, is_out, is_upset)

    sites = list(instance.sites(vehicle, stops, wanted))
    done = stops[count - 1].time + sites[count - 1][0].service
    ready = max(now, done)
    if count < len(stops):
        following, (site, _, drive) = stops[count], sites[count]
        leaves = following.time - drive
        # A vehicle that is out of service fetches nobody, even if it was on its way.
        if -math.inf < leaves < now - TOLERANCE / 100 and not (
            is_out and following.kind == "pickup"
        ):
            arrives = following.time if leaves > done - TOLERANCE else done + drive
            stops[count] = following.model_copy(update={"time": arrives + delay})
            ready = done = arrives + delay + site.service
            count += 1
        elif delay:
            ready = max(ready, leaves) + delay
        elif wasted := _in_vain(route, stops[count - 1], done, now):
            ready = max(ready, min(now + wasted, leaves))
    fixed, planned, place = tuple(stops[:count]), tuple(stops[count:]), sites[count - 1][0].at
    return Standing(vehicle, fixed, planned, place, ready, done, is_out, is_upset)


def _in_vain(route: Route, last: Visit, done: float, now: float) -> float:
    """How long the vehicle has gone on from its last stop to riders who did not come.

    A plan cannot show such a call, so the vehicle is given as long again to be back on its route.
    """
    later = route.stops[route.stops.index(last) + 1 :]
    return max((stop.time - done for stop in later if stop.time <= now), default=0.0)
