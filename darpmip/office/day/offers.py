"""Pickup times to offer for a new trip, by inserting it into the routes as they are."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import overload

import numpy as np

from darpmip.network.breaks import time_bounds, with_breaks
from darpmip.network.building import build_network
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.unserved.reasons import BREAKS_A_PROMISE, FITS_WITHOUT_RULE, NO_ROOM
from darpmip.office.day.gaps import Gaps
from darpmip.office.day.remaining_problem import Rest
from darpmip.office.day.timetable import pinned, steady_times, stops_of, whole_route
from darpmip.problem.checker import TOLERANCE, Verdict, check_route
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Request, Stop
from darpmip.problem.plan import Route
from darpmip.problem.rides import format_clock

SPACING = 10.0  # minutes between two times that are offered
MAX_TRIED = 25  # for further offers, once there is one


@dataclass(frozen=True)
class Offer:
    """A pickup time for a trip. For the SARP, the added cost is negative if the trip pays."""

    pickup: float
    dropoff: float
    vehicle: str
    added_cost: float
    moved: tuple[str, ...]  # the other trips whose pickup would be another minute
    trip: Request = field(repr=False)  # with windows that hold these times
    route: Route = field(repr=False)
    replaces: Route | None = field(repr=False)

    def __str__(self) -> str:
        moved = f"; moves {', '.join(self.moved)}" * bool(self.moved)
        pickup, dropoff = format_clock(self.pickup), format_clock(self.dropoff)
        times = f"{pickup} with {self.vehicle}, arriving {dropoff}"
        return f"{times}; adds {self.added_cost:z.2f}{moved}"


@dataclass(frozen=True, repr=False)
class Offers(Sequence[Offer]):
    """The best first. If there are none, `reason` says why."""

    offers: tuple[Offer, ...]
    reason: str | None = None

    @overload
    def __getitem__(self, index: int) -> Offer: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Offer]: ...
    def __getitem__(self, index: int | slice) -> Offer | Sequence[Offer]:
        return self.offers[index]

    def __len__(self) -> int:
        return len(self.offers)

    def __repr__(self) -> str:
        lines = (f"{rank}. {offer}" for rank, offer in enumerate(self.offers, 1))
        return "\n".join(lines) or f"No offer: {self.reason}."


@dataclass(frozen=True)
class _Place:
    """A route with the new trip in it, still without its breaks."""

    vehicle: int
    pickup: int  # positions
    dropoff: int
    route: FixedRoute


class Desk:
    def __init__(self, rest: Rest) -> None:
        self.rest, self.gaps = rest, Gaps(rest, rest.network)
        self._routes = {route.vehicle: route for route in rest.situation.plan.routes}
        self._verdict = functools.cache(self._judge_old_route)

    def offers(self, trip: Request, count: int, within: float) -> Offers:
        """First the cheapest within the trip's windows, then the nearest outside them."""
        asked, found = self._asked(trip), list[Offer]()
        for is_wide, version in enumerate([trip, *[_widened(trip, within)] * (within > 0)]):
            if len(found) < count and (not is_wide or version != trip):
                for offer in self._offers(self.gaps, trip, version, asked, found):
                    found.append(offer)
                    if len(found) == count:
                        break
        return Offers(tuple(found), None if found else self._reason(trip, asked))

    def _asked(self, trip: Request) -> float:
        """The pickup time that suits the caller best."""
        ride = trip.pickup.service + self.rest.situation.instance.direct(trip)[1]
        for stop, before in ((trip.pickup, 0.0), (trip.dropoff, ride if ride < math.inf else 0.0)):
            opens, closes = stop.window or (0.0, NO_LIMIT)
            if given := [time for time in (opens, closes) if 0 < time < NO_LIMIT]:
                return sum(given) / len(given) - before
        return max(self.rest.situation.now, 0.0)

    def _offers(
        self, gaps: Gaps, trip: Request, version: Request, asked: float, found: list[Offer]
    ) -> Iterator[Offer]:
        """`version` is the trip with the windows that are tried, and `found` grows meanwhile."""
        offset, tried = self.rest.offset, 0
        for place in self._places(gaps, version, asked if version != trip else None, found):
            if (tried := tried + bool(found)) > MAX_TRIED:
                return
            breaks = gaps.network.breaks[place.vehicle]
            while (time := self._pickup_time(place, breaks, asked + offset, found)) is not None:
                if not (offer := self._offer(trip, place, breaks, time)):
                    break
                yield offer

    def _places(
        self, gaps: Gaps, trip: Request, near: float | None, found: list[Offer]
    ) -> Iterator[_Place]:
        network, instance, offset = gaps.network, self.rest.situation.instance, self.rest.offset
        distance, time = instance.direct(trip)
        if not len(gaps.arcs):
            return
        p, d = gaps.ways(trip.pickup), gaps.ways(trip.dropoff)
        length = distance if instance.travel.time else time
        time += trip.dropoff.setup * (trip.pickup.at != trip.dropoff.at)
        openings = gaps.openings(trip, p, d, (min(length, NO_LIMIT), min(time, NO_LIMIT)))
        vehicles = gaps.arcs["vehicle"][openings.pickup]
        is_idle = np.array([not tour for tour in self.rest.old_tours])
        keys = [network.length_cost * openings.length + (network.fixed_cost * is_idle)[vehicles]]
        if near is not None:
            away = np.maximum(openings.earliest - near - offset, near + offset - openings.latest)
            keys.append(np.ceil(away.clip(0) / (SPACING / 2)))
        for at in np.lexsort(keys).tolist():
            span = openings.earliest[at], openings.latest[at]
            if found and _nearest(*span, span[0], [o.pickup + offset for o in found]) is None:
                continue
            i, j = openings.pickup[at], openings.dropoff[at]
            legs = [
                p.time_in[i],
                *([time] if i == j else [p.time_out[i], d.time_in[j]]),
                d.time_out[j],
            ]
            k, first, last = int(vehicles[at]), *map(int, gaps.arcs["position"][[i, j]])
            route = _inserted(
                gaps.routes[k], first, last, legs, trip, offset, instance.ride_limit(trip)
            )
            if max(legs) < NO_LIMIT / 1e4 and time_bounds(route):
                yield _Place(k, first + 1, last + 2, route)

    def _pickup_time(
        self, place: _Place, breaks: np.ndarray, asked: float, found: list[Offer]
    ) -> float | None:
        """The nearest that is not on offer yet; if the breaks are in its way, as they allow."""
        route, at, offset = place.route, place.pickup, self.rest.offset
        taken = [offer.pickup + offset for offer in found]
        if not (bounds := time_bounds(route)):
            return None
        time = _nearest(bounds[0][at], bounds[1][at], asked, taken, offset)
        if time is None or with_breaks(pinned(route, at, time), breaks):
            return time
        if not (rested := with_breaks(route, breaks)) or not (bounds := time_bounds(rested.route)):
            return None
        at = np.flatnonzero([index is None for index in rested.taken])[at]
        return _nearest(bounds[0][at], bounds[1][at], asked, taken, offset)

    def _offer(self, trip: Request, place: _Place, breaks: np.ndarray, time: float) -> Offer | None:
        rest, k, situation = self.rest, place.vehicle, self.rest.situation
        tour, at = rest.old_tours[k], [place.pickup, place.dropoff - 1]
        wanted = np.insert(rest.old_times[rest.network.path(k, tour)], at, np.nan)
        if not (steady := steady_times(pinned(place.route, place.pickup, time), breaks, wanted)):
            return None
        stops = stops_of(rest, k, tour)
        stops.insert(place.pickup - 1, ("pickup", trip.id))
        stops.insert(place.dropoff - 1, ("dropoff", trip.id))
        route = whole_route(rest, k, stops, steady[0].taken, steady[1])
        boards, alights = (stop.time for stop in route.stops if stop.request == trip.id)
        ends = {"pickup": _holding(trip.pickup, boards), "dropoff": _holding(trip.dropoff, alights)}
        booked = trip.model_copy(update=ends)
        before = self._verdict(route.vehicle)
        after = check_route(situation.instance, route, situation.requests | {trip.id: booked})
        if _overrun(after) > _overrun(before) + TOLERANCE:
            return None
        moved = tuple(
            str(stop.request)
            for stop in route.stops
            if stop.kind == "pickup" and stop.request != trip.id
            if format_clock(stop.time) != format_clock(situation.old_times[stop.request, "pickup"])
        )
        cost = rest.network.objective(after.objective - before.objective)
        replaced = self._routes.get(route.vehicle)
        return Offer(boards, alights, route.vehicle, cost, moved, booked, route, replaced)

    def _judge_old_route(self, vehicle: str) -> Verdict:
        if vehicle not in self._routes:
            return Verdict((), {"objective": 0.0})
        situation = self.rest.situation
        return check_route(situation.instance, self._routes[vehicle], situation.requests)

    def _reason(self, trip: Request, asked: float) -> str:
        rest, situation = self.rest, self.rest.situation
        alone = build_network(rest.plain.instance.model_copy(update={"requests": (trip,)}))
        is_out = np.array([standing.is_out for standing in rest.standings], np.bool_)
        earliest, may_serve = (
            np.maximum(alone.earliest, situation.now),
            alone.may_serve & ~is_out[:, None],
        )
        if cause := situation.why_impossible(
            replace(alone, earliest=earliest, may_serve=may_serve), 0
        ):
            return cause
        if situation.promise is not None and any(
            self._offers(self._unpromised, trip, trip, asked, [])
        ):
            return BREAKS_A_PROMISE
        breaks = self.gaps.network.breaks
        for place in self._places(self.gaps, trip, None, []):
            if not with_breaks(place.route, breaks[place.vehicle]):
                return FITS_WITHOUT_RULE["breaks"]
        return NO_ROOM

    @functools.cached_property
    def _unpromised(self) -> Gaps:
        return Gaps(self.rest, self.rest.unpromised)


def _widened(trip: Request, minutes: float) -> Request:
    """An arrival may be earlier, but never later: it may be for an appointment."""
    stops = {}
    for name, stop, later in (("pickup", trip.pickup, minutes), ("dropoff", trip.dropoff, 0.0)):
        window = stop.window and (max(0.0, stop.window[0] - minutes), stop.window[1] + later)
        stops[name] = stop.model_copy(update={"window": window})
    return trip.model_copy(update=stops)


def _holding(stop: Stop, time: float) -> Stop:
    if not stop.window or stop.window[0] - TOLERANCE / 2 <= time <= stop.window[1] + TOLERANCE / 2:
        return stop
    return stop.model_copy(
        update={"window": (min(stop.window[0], time), max(stop.window[1], time))}
    )


def _nearest(
    earliest: float, latest: float, asked: float, taken: list[float], origin: float = 0.0
) -> float | None:
    """On a whole minute after `origin` if there is one, and well away from the `taken` times."""
    whole = (
        math.ceil(earliest - origin - 1e-9) + origin,
        math.floor(min(latest, NO_LIMIT) - origin + 1e-9) + origin,
    )
    if whole[0] <= whole[1]:
        (earliest, latest), asked = whole, round(asked - origin) + origin
    wishes = [asked, *(time + step for time in taken for step in (-SPACING, SPACING))]
    times = (min(max(time, earliest), latest) for time in wishes)
    free = [time for time in times if all(abs(time - other) > SPACING - 1e-6 for other in taken)]
    return min(free, key=lambda time: abs(time - asked), default=None)


def _overrun(verdict: Verdict) -> float:
    return sum(violation.amount or NO_LIMIT for violation in verdict.violations)


def _inserted(
    route: FixedRoute, i: int, j: int, legs: list[float], trip: Request, offset: float, limit: float
) -> FixedRoute:
    """With the pickup after position `i` and the drop-off after `j`. `legs` are the new arcs."""

    def with_both(values: np.ndarray, first: float, last: float) -> np.ndarray:
        return np.concatenate(
            [values[: i + 1], [first], values[i + 1 : j + 1], [last], values[j + 1 :]]
        )

    windows = [np.add(s.window or (0.0, math.inf), offset) for s in (trip.pickup, trip.dropoff)]
    travel = with_both(route.travel, legs[1], legs[-1])
    travel[i], travel[j + 1] = legs[0], legs[-2]
    pickups, dropoffs = (at + (at > i) + (at > j) for at in (route.pickup, route.dropoff))
    return route._replace(
        earliest=with_both(route.earliest, windows[0][0], windows[1][0]),
        latest=with_both(route.latest, windows[0][1], windows[1][1]),
        service=with_both(route.service, trip.pickup.service, trip.dropoff.service),
        travel=travel,
        pickup=np.append(pickups, i + 1),
        dropoff=np.append(dropoffs, j + 2),
        ride_limit=np.append(route.ride_limit, limit),
        ride_cost=np.append(route.ride_cost, 0.0),
        is_passenger=np.append(route.is_passenger, trip.kind == "passenger"),
    )
