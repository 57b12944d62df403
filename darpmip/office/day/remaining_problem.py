"""The rest of the day as a network of its own, which the usual search can solve.

A vehicle that is under way starts where it will next be free. Its riders are requests whose pickups
are pinned, in their order, to the first moments of the clock; the last of these stops then lasts
until the vehicle is ready. An empty vehicle gets a make-believe rider for the same purpose, which
also makes it pay for its way home. To leave room for those moments, all other times lie later by
an offset.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.building import build_network
from darpmip.network.matrices import Floats
from darpmip.network.network import UNLIMITED_STOPS, Network, Tour, Tours
from darpmip.office.day.situation import Situation
from darpmip.office.day.vehicle_state import Standing
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.errors import InputError
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Break, Instance, Request, Stop, Vehicle
from darpmip.problem.rules import SarpRules

SETTLED = Break(window=(0, NO_LIMIT), duration=0)  # never due, and keeps the others' numbers
HEAVIEST_PRIORITY = 1000


class Held(NamedTuple):
    """A rider aboard, or the make-believe one."""

    vehicle: int
    request: Request
    is_real: bool


@dataclass(frozen=True, eq=False)
class Rest:
    situation: Situation
    standings: list[Standing]  # by vehicle of the network
    plain: Network  # on the true clock and without pins: for saying why a trip is impossible
    unpromised: Network
    network: Network
    offset: float
    free: int  # how many requests come before those that are held
    pinned: list[Tour]  # by vehicle, the stops with which its tour must begin
    old_tours: Tours
    old_times: Floats  # by node, on the network's clock; NaN for what is new
    is_owed: NDArray[np.bool_]  # by request, whether a rider counts on it

    def held_in(self, vehicle: int) -> set[int]:
        return {stop for stop in self.pinned[vehicle] if stop < self.network.requests}


def rest_of(situation: Situation, build: Callable[[Instance], Network] = build_network) -> Rest:
    instance = situation.instance
    standings = [standing for standing in situation.standings if standing.is_available]
    gone = situation.begun | situation.withdrawn.keys()
    free = [_apart(situation, request) for request in instance.requests if request.id not in gone]
    held = [each for k, s in enumerate(standings) for each in _held(situation, k, s)]
    requests, n = (*free, *(each.request for each in held)), len(free) + len(held)
    vehicles = tuple(map(_from_here, standings))
    plain = build(instance.model_copy(update={"vehicles": vehicles, "requests": requests}))
    may_serve = plain.may_serve.copy()
    may_serve[[standing.is_out for standing in standings], : len(free)] = False
    earliest = np.maximum(plain.earliest, situation.now)
    plain = replace(plain, may_serve=may_serve, earliest=earliest)

    pinned: list[Tour] = [()] * len(standings)
    for r, each in enumerate(held, len(free)):
        pinned[each.vehicle] += (r,) if each.is_real else (r, r + n)
    step = 1 + max((_standstill(situation, standing) for standing in standings), default=0.0)
    offset = step * (1 + max(map(len, pinned), default=0))
    node_of = {(r.id, "pickup"): at for at, r in enumerate(free)}
    named = [
        *enumerate(free),
        *((r, e.request) for r, e in enumerate(held, len(free)) if e.is_real),
    ]
    node_of |= {(request.id, "dropoff"): r + n for r, request in named}
    old_times = np.full(len(earliest), np.nan)
    old_times[list(node_of.values())] = [situation.old_times.get(stop, np.nan) for stop in node_of]
    old_tours = tuple(
        (*first, *(node_of[str(s.request), s.kind] for s in standing.planned if s.request))
        for first, standing in zip(pinned, standings, strict=True)
    )
    is_owed = np.isfinite(old_times[:n]) & (
        instance.problem == "darp" or situation.promise is not None
    )

    network = _pinned(_later(plain, offset), standings, pinned, step, offset)
    network = _with_riders_aboard(network, situation, standings, pinned)
    weight = _weights(plain, len(free), is_owed, situation.promise is not None)
    network = replace(network, weight=weight, kind=np.arange(len(standings)))
    old_times += offset
    promised = _promised(network, old_times, situation.promise)
    return Rest(
        situation,
        standings,
        plain,
        network,
        promised,
        offset,
        len(free),
        pinned,
        old_tours,
        old_times,
        is_owed,
    )


def _apart(situation: Situation, request: Request) -> Request:
    """A new trip that joins an old booking must not take the booking with it if it fails to fit."""
    if request.booking is None:
        return request
    age = "old" if (request.id, "pickup") in situation.old_times else "new"
    return request.model_copy(update={"booking": f"{age} {request.booking}"})


def _held(situation: Situation, vehicle: int, standing: Standing) -> list[Held]:
    if not standing.fixed:
        return []
    last = situation.requests.get(next((s.request for s in standing.fixed[::-1] if s.request), ""))
    doors = (
        [door for door in (last.pickup, last.dropoff) if door.at == standing.place] if last else []
    )
    here = Stop(at=standing.place, setup=doors[0].setup if doors else 0.0)
    fields = {"pickup": here, "vehicles": (standing.vehicle.id,), "needs": (), "booking": None}
    riders = [situation.requests[str(stop.request)] for stop in standing.aboard]
    nobody = Request(id="nobody", pickup=here, dropoff=here, load={}, kind="parcel")
    return [Held(vehicle, r.model_copy(update=fields), r is not nobody) for r in riders or [nobody]]


def _from_here(standing: Standing) -> Vehicle:
    vehicle, fixed = standing.vehicle, standing.fixed
    shift = standing.ready, max(standing.ready, standing.due_back)
    if not fixed:
        return vehicle.model_copy(update={"shift": shift})
    leaves, taken = fixed[0].time, {stop.index for stop in fixed}
    breaks = [
        SETTLED if index in taken or leaves >= rest.window[0] + rest.duration - TOLERANCE else rest
        for index, rest in enumerate(vehicle.breaks)
    ]
    changes = {
        "start": standing.place,
        "shift": shift,
        "breaks": tuple(breaks),
        "max_duration": None,
        "fixed_cost": None,
    }
    return vehicle.model_copy(update=changes)


def _standstill(situation: Situation, standing: Standing) -> float:
    """A matrix may give a time even from a place to itself."""
    place = standing.place
    time = situation.instance.travel.between(place, place)[1] if standing.fixed else 0.0
    if time == math.inf:
        raise InputError(f"travel: replanning needs a time from place {place} to itself")
    return time


def _later(network: Network, offset: float) -> Network:
    return replace(
        network,
        earliest=network.earliest + offset,
        latest=network.latest + offset,
        breaks=network.breaks + np.array([offset, offset, 0.0]),
    )


def _pinned(
    network: Network, standings: list[Standing], pinned: list[Tour], step: float, offset: float
) -> Network:
    earliest, latest, service = (
        network.earliest.copy(),
        network.latest.copy(),
        network.service.copy(),
    )
    for k, stops in ((k, stops) for k, stops in enumerate(pinned) if stops):
        nodes = [network.start(k), *stops]
        earliest[nodes] = latest[nodes] = step * np.arange(len(nodes))
        service[stops[-1]] = standings[k].ready + offset - earliest[stops[-1]]
        end = network.end(k)
        earliest[end], latest[end] = 0.0, min(latest[end], standings[k].due_back + offset)
    return replace(network, earliest=earliest, latest=latest, service=service)


def _with_riders_aboard(
    network: Network, situation: Situation, standings: list[Standing], pinned: list[Tour]
) -> Network:
    """Their limits count from their true pickups."""
    instance, n = situation.instance, network.requests
    names = ("latest", "ride_limit", "direct_time", "max_stops", "prize", "ride_cost")
    latest, ride_limit, direct_time, max_stops, prize, ride_cost = arrays = [
        getattr(network, name).copy() for name in names
    ]
    for standing, stops in (
        (s, stops) for s, stops in zip(standings, pinned, strict=True) if stops
    ):
        ride_limit[stops[0]], prize[stops[0]] = math.inf, 0.0
        leaves = network.earliest[stops[-1]] + network.service[stops[-1]]
        for at, (r, pickup) in enumerate(zip(stops, standing.aboard, strict=False)):
            request = situation.requests[str(pickup.request)]
            aboard_for = standing.ready - pickup.time - request.pickup.service
            latest[r + n] = min(latest[r + n], leaves + instance.ride_limit(request) - aboard_for)
            ride_limit[r], prize[r] = math.inf, 0.0
            direct_time[r] += leaves - network.earliest[r] - network.service[r]
            if isinstance(instance.rules, SarpRules) and max_stops[r] < UNLIMITED_STOPS:
                since = len(standing.fixed) - 1 - standing.fixed.index(pickup)
                max_stops[r] += len(stops) - 1 - at - since
                direct = instance.direct(request)[1]
                ride_cost[r] = instance.rules.detour_discount / direct if direct else 0.0
    return replace(network, **dict(zip(names, arrays, strict=True)))


def _weights(
    plain: Network, free: int, is_owed: NDArray[np.bool_], is_promised: bool
) -> NDArray[np.int64]:
    """A rider aboard outweighs all others, and a promise all new trips. Else old trips win ties."""
    weight = np.ceil(plain.weight / max(1, plain.weight.max(initial=1) / HEAVIEST_PRIORITY))
    if is_promised:
        weight[is_owed] *= 2 + weight[~is_owed].sum() + len(weight)
    elif is_owed.any():
        weight = weight * (1 + is_owed.sum()) + is_owed
    weight[free:] = 2 + weight[:free].sum() + len(weight)
    return weight.astype(np.int64)


def _promised(network: Network, old_times: Floats, promise: float | None) -> Network:
    """A trip whose window has been moved away from its old time just keeps its window."""
    if promise is None:
        return network
    opens, closes = np.fmax(network.earliest, old_times - promise), old_times + promise
    closes = np.fmin(network.latest, closes)
    binds = (opens <= closes + TOLERANCE / 100) & (np.arange(len(opens)) < network.requests)
    earliest = np.where(binds, np.minimum(opens, closes), network.earliest)
    return replace(network, earliest=earliest, latest=np.where(binds, closes, network.latest))
