"""The remaining problem: what is left of the day, as a network that the usual search can solve.

The tour of a vehicle that is under way begins with *pinned stops*, which stand for the riders
aboard. The module `pinned_stops` explains them, and their *pinned requests*.

To leave room for the pinned stops, all other times are later than the time of day by `time_offset`.
The requests that have not been picked up are *open*, and are numbered before the pinned requests.
As in every network of n requests, request r has the pickup node r and the drop-off node r + n.
A route is *closed* if the dispatcher has locked it, and no move of this replanning changes it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from darpmip.network.building import build_network
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.route_rules.rule_set import resumed_rule_set
from darpmip.office.day.idle_time import idle_cost, with_paid_waits
from darpmip.office.day.pinned_stops import (
    PinnedRequest,
    pinned_requests_of,
    time_in_place,
    with_pinned_stops,
    with_rides_in_progress,
)
from darpmip.office.day.situation import Situation
from darpmip.office.day.vehicle_state import VehicleState
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Break, Instance, Request, Vehicle

# This break is never due. It replaces one that is over, so that the others keep their numbers.
PLACEHOLDER_BREAK = Break(window=(0, NO_LIMIT), duration=0)
MAX_PRIORITY_WEIGHT = 1000  # Larger weights are scaled down, since they are multiplied here.
PROMISE_TOLERANCE = TOLERANCE / 100  # minutes


@dataclass(frozen=True, eq=False)
class RemainingProblem:
    """A RemainingProblem holds the networks of the remaining day, and the old plan in their terms.

    The three networks number their requests and their vehicles alike.

    Attributes:
        situation: The situation from which the problem was built.
        vehicle_states: The state of each vehicle of the networks. Only available ones are in them.
        base_network: The network without pinned stops and without the offset. It is not searched,
            but tells why a request is impossible and which vehicles are interchangeable.
        network_without_promises: The network with pinned stops and the offset.
        network: The same, with the windows of planned pickups narrowed to keep the promise.
        time_offset: What is added to a time of day to get a time of the last two networks.
        open_count: The number of open requests.
        node_of: The node of each stop that is not pinned, by the request's id and the stop's kind.
        pinned_stops: For each vehicle, the nodes with which its tour must begin.
        old_tours: For each vehicle, its pinned stops and then the planned stops of its old route.
        old_times: For each node, its time in the old plan plus the offset. It is NaN for depots,
            pinned stops and the stops of new requests.
        is_committed: For each request, whether it is open and its rider counts on being served.
            That holds for the locked requests and for those that the old plan serves. Without a
            promise, the latter exclude those of the SARP and those that may be outsourced.
        locks: The vehicle of each open request that is locked, alone or with its route.
    """

    situation: Situation
    vehicle_states: list[VehicleState]
    base_network: Network
    network_without_promises: Network
    network: Network
    time_offset: float
    open_count: int
    node_of: dict[tuple[str | None, str], int]
    pinned_stops: list[Tour]
    old_tours: Tours
    old_times: Floats
    is_committed: NDArray[np.bool_]
    locks: dict[int, str]

    @property
    def closed_vehicles(self) -> list[int]:
        """Return the numbers of the vehicles whose tours must stay as they are."""
        closed = self.situation.closed_routes
        return [k for k, state in enumerate(self.vehicle_states) if state.vehicle.id in closed]

    @property
    def moves(self) -> dict[int, int]:
        """Return the number of the vehicle to which each open request is to be moved."""
        return {
            self.node_of[name, "pickup"]: self.network.vehicle_numbers[vehicle]
            for name, vehicle in self.situation.reports.moves.items()
            if (name, "pickup") in self.node_of
        }

    def keeping_locks(self, tours: Tours, fallback: Tours) -> Tours:
        """Return a search's `tours`, with the locked routes as in `fallback`, where it began.

        The search keeps a locked request on its vehicle, but may change its place in the tour or
        leave it out. If it has left one out, `fallback` is returned.
        """
        closed = self.closed_vehicles
        kept = tuple(fallback[k] if k in closed else tour for k, tour in enumerate(tours))
        unserved = set(self.locks).difference(*tours)
        return kept if unserved == set(self.locks).difference(*fallback) else fallback

    def pinned_requests(self, vehicle: int) -> set[int]:
        """Return the numbers of the requests that are pinned to the vehicle."""
        return {stop for stop in self.pinned_stops[vehicle] if stop < self.network.requests}

    def unserved_commitments(self, tours: Tours) -> list[int]:
        """Return the numbers of the committed requests that `tours` leave unserved."""
        return sorted(set(np.flatnonzero(self.is_committed).tolist()).difference(*tours))


def build_remaining_problem(
    situation: Situation, network_builder: Callable[[Instance], Network] = build_network
) -> RemainingProblem:
    """Return the remaining problem. `network_builder` turns its instance into a network."""
    states = [state for state in situation.vehicle_states if _may_drive(situation, state)]
    locked_to = _locked_requests(situation)
    open_requests = _open_requests(situation, locked_to)
    open_count = len(open_requests)
    pinned_requests = [
        pinned
        for vehicle, state in enumerate(states)
        for pinned in pinned_requests_of(situation, vehicle, state)
    ]
    base = _base_network(situation, states, open_requests, pinned_requests, network_builder)

    # Number the stops. `node_of` holds those that are not pinned, by request id and kind.
    n = base.requests
    node_of: dict[tuple[str | None, str], int] = {}
    for number, request in enumerate(open_requests):
        node_of[request.id, "pickup"] = number
        node_of[request.id, "dropoff"] = number + n
    pinned_stops: list[Tour] = [()] * len(states)
    for number, pinned in enumerate(pinned_requests, open_count):
        if pinned.is_dummy:
            pinned_stops[pinned.vehicle] += (number, number + n)
        else:
            pinned_stops[pinned.vehicle] += (number,)
            node_of[pinned.request.id, "dropoff"] = number + n

    base = _with_handovers(base, situation, node_of)

    # Express the old plan in these numbers.
    old_times = np.full(len(base.earliest), np.nan)
    for stop, node in node_of.items():
        old_times[node] = situation.old_times.get(stop, np.nan)
    old_tours = []
    for state, first_nodes in zip(states, pinned_stops, strict=True):
        planned = (node_of[stop.request, stop.kind] for stop in state.planned_stops if stop.request)
        old_tours.append((*first_nodes, *planned))
    has_promise = situation.promise is not None
    is_committed = np.isfinite(old_times[:n]) & (base.instance.problem == "darp" or has_promise)
    is_committed &= has_promise | ~base.may_outsource
    locks = {r: locked_to[each.id] for r, each in enumerate(open_requests) if each.id in locked_to}
    is_committed[list(locks)] = True
    for name in situation.reports.ready.keys() & situation.old_vehicles.keys():
        is_committed[node_of[name, "pickup"]] = True  # Only its time has changed.

    pin_spacing = 1 + max((time_in_place(situation, state) for state in states), default=0.0)
    time_offset = pin_spacing * (1 + max(map(len, pinned_stops), default=0))
    old_times += time_offset
    network = _with_time_offset(with_paid_waits(base, states), time_offset)
    network = with_pinned_stops(network, states, pinned_stops, pin_spacing, time_offset)
    network = with_rides_in_progress(network, situation, states, pinned_stops)
    weight = _request_weights(base, open_count, is_committed, has_promise)
    network = replace(
        network,
        weight=weight,
        min_served=base.min_served + int((weight[base.may_outsource] > 0).sum()),
        kind=np.arange(len(states)),  # Each vehicle is a type of its own.
        route_rules=resumed_rule_set(
            situation.instance, base.instance, [state.kept_stops for state in states], pinned_stops
        ),
    )
    return RemainingProblem(
        situation=situation,
        vehicle_states=states,
        base_network=base,
        network_without_promises=network,
        network=_with_promises(network, old_times, situation.promise),
        time_offset=time_offset,
        open_count=open_count,
        node_of=node_of,
        pinned_stops=pinned_stops,
        old_tours=tuple(old_tours),
        old_times=old_times,
        is_committed=is_committed,
        locks=locks,
    )


def _may_drive(situation: Situation, state: VehicleState) -> bool:
    """Tell whether the networks need the vehicle. An idle one with a closed route gets no work."""
    has_work = state.is_out or any(stop.request for stop in state.planned_stops)
    return state.is_available and (has_work or state.vehicle.id not in situation.closed_routes)


def _locked_requests(situation: Situation) -> dict[str, str]:
    """Return the id of the vehicle of each request that is locked, alone or with its route."""
    on_closed_routes = {
        stop.request: state.vehicle.id
        for state in situation.vehicle_states
        if state.vehicle.id in situation.closed_routes
        for stop in state.planned_stops
        if stop.request
    }
    return {
        name: vehicle
        for name, vehicle in (on_closed_routes | situation.locks.trips).items()
        if vehicle in (situation.requests[name].vehicles or (vehicle,))
    }


def _open_requests(situation: Situation, locked_to: dict[str, str]) -> list[Request]:
    """Return the requests that are neither picked up nor withdrawn.

    A booking is served wholly or not at all. Each is split here into its planned and its new
    requests, so that a new request that does not fit cannot make the planned ones unserved.
    """
    not_open = situation.started_requests | situation.withdrawn.keys()
    requests = []
    for request in situation.instance.requests:
        if request.id in not_open:
            continue
        if request.booking is not None:
            part = "old" if situation.was_planned(request.id) else "new"
            request = request.model_copy(update={"booking": f"{part} {request.booking}"})
        if request.follows is not None:  # `_with_handovers` keeps this link by windows.
            request = request.model_copy(update={"follows": None, "stay": 0.0})
        if request.same_vehicle_as in not_open:
            request = request.model_copy(update={"same_vehicle_as": None})
        if request.id in locked_to:
            request = request.model_copy(update={"vehicles": (locked_to[request.id],)})
        for vehicle in situation.bound_vehicles(request.id).values():
            if request.vehicles is None or vehicle in request.vehicles:
                request = request.model_copy(update={"vehicles": (vehicle,)})
        requests.append(request)
    return requests


def _base_network(
    situation: Situation,
    states: list[VehicleState],
    open_requests: list[Request],
    pinned_requests: list[PinnedRequest],
    network_builder: Callable[[Instance], Network],
) -> Network:
    """Return the network of these vehicles and requests, in which nothing happens before now."""
    vehicles = tuple(_remaining_vehicle(situation.instance, state) for state in states)
    requests = (*open_requests, *(pinned.request for pinned in pinned_requests))
    instance = situation.instance.model_copy(update={"vehicles": vehicles, "requests": requests})
    network = network_builder(instance)
    may_serve = network.may_serve.copy()
    may_serve[[state.is_out_of_service for state in states], : len(open_requests)] = False
    for vehicle, state in enumerate(states):
        if state.vehicle.id in situation.closed_routes:
            own = {stop.request for stop in state.planned_stops}
            may_serve[vehicle, : len(open_requests)] &= np.array(
                [request.id in own for request in open_requests], np.bool_
            )
    fleet = np.array([vehicle.id for vehicle in vehicles], str)
    for number, request in enumerate(open_requests if situation.partners else ()):
        for bound in situation.bound_vehicles(request.id).values():
            may_serve[:, number] &= fleet == bound
    earliest = np.maximum(network.earliest, situation.now)
    return replace(network, may_serve=may_serve, earliest=earliest)


def _with_handovers(
    network: Network, situation: Situation, node_of: dict[tuple[str | None, str], int]
) -> Network:
    """Return the network in which no follower, such as a return, begins before its rider is there.

    The leader's drop-off gets a deadline and the follower's pickup a release time, both from their
    handover time. A planned follower waits for its rider even if its windows close meanwhile.
    """
    earliest, latest = network.earliest.copy(), network.latest.copy()
    for leader, name, time, gap in situation.handovers:
        if (arrival := node_of.get((leader, "dropoff"))) is not None:
            latest[arrival] = min(latest[arrival], time - gap)
        if name in situation.started_requests:
            continue
        pickup, dropoff = node_of[name, "pickup"], node_of[name, "dropoff"]
        if time > earliest[pickup] and situation.was_planned(name):
            arrival_time = network.arrival(pickup, dropoff, time + network.service[pickup])
            latest[pickup] = max(latest[pickup], time)
            latest[dropoff] = np.fmax(latest[dropoff], arrival_time)
        earliest[pickup] = max(earliest[pickup], time)
    return replace(network, earliest=earliest, latest=latest)


def _remaining_vehicle(instance: Instance, state: VehicleState) -> Vehicle:
    """Return the vehicle with the start, the shift and the breaks that it has left."""
    vehicle = state.vehicle
    shift = state.ready_time, max(state.ready_time, state.latest_end)
    if not state.fixed_stops:
        return vehicle.model_copy(update={"shift": shift})
    breaks = [PLACEHOLDER_BREAK] * len(vehicle.breaks)
    for index, window in state.break_windows.items():
        breaks[index] = vehicle.breaks[index].model_copy(update={"window": window})
    for idle in state.breaks_while_idle:
        # The network lets a route start after a break. Here that means taking it at the depot.
        fields = {"window": (idle.begins, idle.closes), "within": None}
        breaks[idle.number] = breaks[idle.number].model_copy(update=fields)
    changes = {
        "start": state.place,
        "shift": shift,
        "breaks": tuple(breaks),
        "max_duration": None,  # The end of the shift now accounts for it.
        "fixed_cost": idle_cost(instance, state) or None,
    }
    return vehicle.model_copy(update=changes)


def _with_time_offset(network: Network, time_offset: float) -> Network:
    """Return the network with all its times of day moved later: windows, breaks and traffic."""
    return replace(
        network,
        earliest=network.earliest + time_offset,
        latest=network.latest + time_offset,
        breaks=network.breaks + np.array([time_offset, time_offset, 0.0]),  # not the duration
        traffic=network.traffic and network.traffic.later_by(time_offset),
    )


def _request_weights(
    base: Network, open_count: int, is_committed: NDArray[np.bool_], has_promise: bool
) -> NDArray[np.int64]:
    """Return each request's weight, which tells the search whom to serve if not all fit.

    A pinned request outweighs all open requests together. Under a promise, a committed request
    outweighs all new requests together. Without a promise, being committed only breaks ties.
    """
    weight = np.ceil(base.weight / max(1, base.weight.max(initial=1) / MAX_PRIORITY_WEIGHT))
    weight[is_committed & base.may_outsource] = 1
    if has_promise or base.instance.problem == "sarp":
        weight[is_committed] *= 2 + weight[~is_committed].sum() + len(weight)
    elif is_committed.any():
        weight = weight * (1 + is_committed.sum()) + is_committed
    weight[open_count:] = 2 + weight[:open_count].sum() + len(weight)
    return weight.astype(np.int64)


def _with_promises(network: Network, old_times: Floats, promise: float | None) -> Network:
    """Return the network in which each planned pickup stays within `promise` of its old time.

    If the user has moved a window so far that this is impossible, only the window counts.
    """
    if promise is None:
        return network
    opens = np.fmax(network.earliest, old_times - promise)  # fmax and fmin ignore NaN.
    closes = np.fmin(network.latest, old_times + promise)
    is_pickup = np.arange(len(opens)) < network.requests
    is_narrowed = is_pickup & (opens <= closes + PROMISE_TOLERANCE)
    return replace(
        network,
        earliest=np.where(is_narrowed, np.minimum(opens, closes), network.earliest),
        latest=np.where(is_narrowed, closes, network.latest),
    )
