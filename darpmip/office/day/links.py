"""Keeps the links between requests during the day: `follows`, `same_vehicle_as`, and returns.

A replanning changes and schedules each route on its own. So where one request, the *follower*, must
come after another, its *leader*, the two get a *handover* time: the leader must be over by then,
and the follower may not begin sooner.

Requests that must share a vehicle are *partners*. Once one has been picked up, it binds the other
to its vehicle. Until then the search keeps them together.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from darpmip.office.day.returns import NO_WINDOW, StopTimes, round_trips, soonest_free
from darpmip.problem.booked_trips import with_windows
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.instance import Instance, Request
from darpmip.problem.speed_profile import start_of_drive

OPEN_WINDOW_LENGTH = 60.0  # minutes; a window that never closes is taken to be so long


class Succession(NamedTuple):
    """A Succession is a pair of requests whose `follower` begins only after the `leader` ends."""

    leader: Request
    follower: Request

    @property
    def is_explicit(self) -> bool:
        """Tell whether `follows` names the leader, rather than a booking implying the order."""
        return self.follower.follows == self.leader.id

    @property
    def gap(self) -> float:
        """Return the least time from the start of the drop-off to that of the next pickup."""
        return self.leader.dropoff.service + (self.follower.stay if self.is_explicit else 0.0)


class Handover(NamedTuple):
    """A Handover is the `time` from which a `follower` may be picked up.

    Its `leader` is dropped off at least `gap` before that. Both are given by id.
    """

    leader: str
    follower: str
    time: float
    gap: float


def successions(
    instance: Instance, requests: Collection[Request], old_times: StopTimes
) -> list[Succession]:
    """Return the successions among these requests. `old_times` are those of the old plan.

    A new request that comes between two planned ones of its booking may stay unserved. So those two
    remain a succession, and the later one then has two leaders.
    """
    by_id = {request.id: request for request in requests}
    explicit = [Succession(by_id[r.follows], r) for r in requests if r.follows in by_id]
    grown = {r.booking for r in requests if (r.id, "pickup") not in old_times}
    planned = [r for r in requests if r.booking in grown and (r.id, "pickup") in old_times]
    implied = {
        (outward.id, back.id): Succession(outward, back)
        for outward, back in (*round_trips(instance, requests), *round_trips(instance, planned))
        if back.follows not in by_id
    }
    return explicit + [p for p in implied.values() if not _is_ruled_out(instance, p, old_times)]


def _is_ruled_out(instance: Instance, pair: Succession, old_times: StopTimes) -> bool:
    """Tell whether the old plan has the follower first, and its windows do not let it wait.

    A booking only suggests an order, so no window is missed to bring that order about.
    """
    free = old_times.get((pair.leader.id, "dropoff"), -math.inf) + pair.gap
    pickup = old_times.get((pair.follower.id, "pickup"), math.inf)
    return free > pickup + TOLERANCE and free > _last_pickup(instance, pair.follower) + TOLERANCE


def handovers_of(
    instance: Instance,
    pairs: Collection[Succession],
    now: float,
    *,
    fixed_times: StopTimes,
    old_times: StopTimes,
    committed: Collection[str],
) -> tuple[Handover, ...]:
    """Return the handover of each succession that can still bind.

    `fixed_times` are those of the stops that can no longer change, and `old_times` those of the old
    plan. `committed` are the ids of the requests that the old plan serves.
    """
    handovers = []
    released: dict[str, float] = {}  # the latest handover so far, by the id of its follower
    for pair in _leaders_first(pairs):
        leader, follower = pair
        fixed_pickup = fixed_times.get((follower.id, "pickup"))
        fixed_arrival = fixed_times.get((leader.id, "dropoff"))
        if fixed_pickup is not None and (fixed_arrival is not None or not pair.is_explicit):
            continue
        is_new = leader.id not in committed
        if (arrival := old_times.get((leader.id, "dropoff"))) is None:
            begins = max(now, released.get(leader.id, now))
            if is_new and begins > min(_closing_times(leader)) + TOLERANCE:
                continue  # The leader cannot be served, so its follower need not wait.
            arrival = _soonest_arrival(instance, leader, begins)
        if fixed_arrival is not None:
            time = fixed_arrival + pair.gap
        elif fixed_pickup is not None:  # This only sets the leader's deadline.
            time = fixed_pickup if is_new else max(fixed_pickup, arrival + pair.gap)
        else:
            time = _shared_time(instance, pair, arrival + pair.gap, old_times)
            if is_new:  # A new trip does not put off a planned one.
                time = min(time, old_times.get((follower.id, "pickup"), math.inf))
        handovers.append(Handover(leader.id, follower.id, time, pair.gap))
        released[follower.id] = max(time, released.get(follower.id, time))
    return tuple(handovers)


def _leaders_first(pairs: Collection[Succession]) -> list[Succession]:
    """Return the successions along their chains, since a leader's handover delays the next one."""
    pairs_of = defaultdict(list)
    for pair in pairs:
        pairs_of[pair.follower.id].append(pair)
    leaders = {name: [pair.leader.id for pair in pairs_of[name]] for name in pairs_of}
    try:
        order = list(TopologicalSorter(leaders).static_order())
    except CycleError:  # A `follows` contradicts the order that a booking's windows imply.
        return list(pairs)
    return [pair for name in order for pair in pairs_of[name]]


def _soonest_arrival(instance: Instance, request: Request, begins: float) -> float:
    """Return the soonest drop-off of a request that is not picked up before `begins`."""
    opens, closes = request.pickup.window or NO_WINDOW
    later = with_windows(request, ((max(opens, begins), closes), request.dropoff.window))
    return soonest_free(instance, later) - request.dropoff.service


def _closing_times(request: Request) -> list[float]:
    """Return when the windows of the pickup and of the drop-off close."""
    return [(stop.window or NO_WINDOW)[1] for stop in (request.pickup, request.dropoff)]


def _last_pickup(instance: Instance, request: Request) -> float:
    """Return the latest pickup that the windows allow for a direct ride."""
    closes, due = _closing_times(request)
    _, direct_time = instance.direct(request)
    if direct_time < math.inf:
        due = start_of_drive(instance.travel.speed_profile or (), due, direct_time)
    return min(closes, due - request.pickup.service)


def _shared_time(instance: Instance, pair: Succession, free: float, old_times: StopTimes) -> float:
    """Return a handover that shares the time to spare between the leader and the follower.

    It lies halfway between `free`, when the rider can first travel on, and the follower's planned
    or else last pickup, as far as the windows allow.
    """
    leader, follower = pair
    opens, _ = follower.pickup.window or NO_WINDOW
    last_pickup = min(_last_pickup(instance, follower), max(opens, free) + OPEN_WINDOW_LENGTH)
    pickup = old_times.get((follower.id, "pickup"), last_pickup)
    _, leader_closes = leader.dropoff.window or NO_WINDOW
    return max(opens, free, min((free + pickup) / 2, leader_closes + pair.gap))


def partners_of(requests: Iterable[Request]) -> dict[str, list[str]]:
    """Return the ids of each request's partners, by id, whichever of the two names the other."""
    partners = defaultdict(list)
    for request in requests:
        if request.same_vehicle_as is not None:
            partners[request.id].append(request.same_vehicle_as)
            partners[request.same_vehicle_as].append(request.id)
    return dict(partners)


def moves_with_partners(
    moves: Mapping[str, str], requests: Iterable[Request], movable: Collection[str]
) -> dict[str, str]:
    """Return the moves, and further ones that take the `movable` partners along.

    A move gives the id of a request's new vehicle, by the request's id.
    """
    partners = partners_of(requests) if moves else {}
    all_moves = dict(moves)
    waiting = list(moves)
    while waiting:
        name = waiting.pop()
        for partner in partners.get(name, ()):
            if partner in movable and partner not in all_moves:
                all_moves[partner] = all_moves[name]
                waiting.append(partner)
    return all_moves
