"""Finds where in the present routes a new request might be inserted, with array operations.

An insertion puts the pickup on one arc of a route, and the drop-off on the same or a later arc.
All such pairs of arcs are tested at once, with the tests of the search's insertion: capacity, time
windows, ride limits and the route's duration. The tests are necessary but not sufficient. No
feasible insertion fails them, even without the triangle inequality, but one that passes must still
be scheduled. Under a speed profile, travel times are those at the day's highest speed. Times
include the `time_offset` of the remaining problem.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.breaks import time_bounds
from darpmip.network.fixed_route import route_without_breaks
from darpmip.network.matrices import Floats, LazyMatrix
from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.network.nodes import stops_of_nodes
from darpmip.office.day.remaining_problem import RemainingProblem
from darpmip.problem.checker import LOAD_TOLERANCE
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Request, Stop

# An arc leads from a stop of a route, its tail, to the next stop, its head.
ARC_DTYPE = np.dtype(
    [
        ("vehicle", np.int64),
        ("position", np.int64),  # of the tail in its route, whose start has position 0
        ("tail", np.int64),  # a node
        ("head", np.int64),  # a node
        ("requests_aboard", np.int64),
        ("private_aboard", np.int64),  # the requests aboard that may not share the vehicle
        ("earliest_departure", float),  # from the tail
        ("latest_arrival", float),  # at the head
        ("time", float),  # of driving the arc
        ("length", float),
        ("elapsed", float),  # the driving and service from the start to the tail, without waiting
        ("service", float),  # at the tail
        ("max_detour", float),  # the added time that ride limits and the route's duration allow
    ]
)
NO_ROAD_TIME = 1e12  # the travel time between two places that a matrix does not connect
FILTER_TOLERANCE = 10 * TIME_TOLERANCE


class StopLegs(NamedTuple):
    """StopLegs hold, for each arc, the legs from its tail to a new stop and on to its head."""

    time_in: Floats
    time_out: Floats
    length_in: Floats
    length_out: Floats


class RequestLegs(NamedTuple):
    """RequestLegs hold every leg that inserting a new request can add to a route."""

    to_pickup: StopLegs
    to_dropoff: StopLegs
    straight_time: float  # from the pickup straight to the drop-off
    straight_length: float

    def travel_times(self, pickup_arc: int, dropoff_arc: int) -> list[float]:
        """Return the times of the three or four legs of one insertion, in the order of driving."""
        if pickup_arc == dropoff_arc:
            middle = [self.straight_time]
        else:
            middle = [self.to_pickup.time_out[pickup_arc], self.to_dropoff.time_in[dropoff_arc]]
        return [self.to_pickup.time_in[pickup_arc], *middle, self.to_dropoff.time_out[dropoff_arc]]


class Candidates(NamedTuple):
    """Candidates are the insertions that pass the tests. Each array has an entry for each."""

    pickup_arc: NDArray[np.intp]  # an index into `InsertionFilter.arcs`
    dropoff_arc: NDArray[np.intp]
    added_length: Floats
    added_riding: Floats  # the new ride, and the detours of those aboard, without any waiting
    earliest_pickup: Floats  # a lower bound on the time of the pickup
    latest_pickup: Floats  # an upper bound


class InsertionFilter:
    """An InsertionFilter holds the arcs of the old tours, and tests new requests against them.

    Args:
        network: One of the problem's networks, with or without promises.

    Attributes:
        network: That network, with later deadlines where the old plan already misses them.
        routes: The old route of each vehicle, without breaks.
        arcs: The arcs that can take a new stop, as ARC_DTYPE, by vehicle and in driving order.
    """

    def __init__(self, problem: RemainingProblem, network: Network) -> None:
        self._problem = problem
        self.network = _allowing_old_times(problem, network)
        self.routes = [
            route_without_breaks(self.network, vehicle, tour)
            for vehicle, tour in enumerate(problem.old_tours)
        ]
        self._prepare_arcs()
        self._prepare_travel()

    def _prepare_arcs(self) -> None:
        """Collect the arcs of all routes, and the load on each arc in each unit."""
        requests = self.network.instance.requests
        self._units = sorted({unit for request in requests for unit in request.load})
        # A row holds what a pickup adds: its load by unit, one request, and one if it is private.
        rows = [
            [*(request.load.get(unit, 0.0) for unit in self._units), 1, request.private]
            for request in requests
        ]
        self._added_at_pickup = np.array(rows, float).reshape(len(requests), len(self._units) + 2)
        arcs = [np.zeros(0, ARC_DTYPE)]
        loads = [np.zeros((0, len(self._units)))]
        closed_routes = self._problem.situation.closed_routes
        for vehicle, state in enumerate(self._problem.vehicle_states):
            is_closed = state.is_out_of_service or state.vehicle.id in closed_routes
            route = self.routes[vehicle]
            if not self.network.metric:  # A shortcut may save more time in traffic than it shows.
                route = route._replace(traffic=None)
            if not is_closed and (bounds := time_bounds(route)):
                route_arcs, route_loads = self._route_arcs(vehicle, *bounds)
                arcs.append(route_arcs)
                loads.append(route_loads)
        self.arcs = np.concatenate(arcs)
        self._arc_loads = np.concatenate(loads)

    def _route_arcs(
        self, vehicle: int, earliest: Floats, latest: Floats
    ) -> tuple[np.ndarray, Floats]:
        """Return the arcs of a route that follow its pinned stops, and the load on each.

        `earliest` and `latest` are the bounds on the time of each stop of the route.
        """
        network = self.network
        route = self.routes[vehicle]
        tour = np.array(self._problem.old_tours[vehicle], np.int64)
        path = np.array(network.path(vehicle, tour))
        n = max(network.requests, 1)
        changes = self._added_at_pickup[tour % n] * np.where(tour < n, 1, -1)[:, None]
        aboard = np.vstack([np.zeros(changes.shape[1]), changes]).cumsum(axis=0)
        elapsed = route.elapsed()

        arcs = np.zeros(len(path) - 1, ARC_DTYPE)
        arcs["vehicle"] = vehicle
        arcs["position"] = np.arange(len(arcs))
        arcs["tail"] = path[:-1]
        arcs["head"] = path[1:]
        arcs["requests_aboard"] = aboard[:, -2]
        arcs["private_aboard"] = aboard[:, -1]
        arcs["earliest_departure"] = (earliest + route.service)[:-1]
        arcs["latest_arrival"] = latest[1:]
        arcs["time"] = route.travel[:-1]
        arcs["length"] = network.length[path[:-1], path[1:]]
        arcs["elapsed"] = elapsed[:-1]
        arcs["service"] = route.service[:-1]
        arcs["max_detour"] = route.max_duration - elapsed[-1]
        ride_slacks = route.ride_limit - route.ride_times(elapsed)
        for pickup, dropoff, slack in zip(route.pickup, route.dropoff, ride_slacks, strict=True):
            during_ride = slice(pickup, dropoff)
            arcs["max_detour"][during_ride] = np.minimum(arcs["max_detour"][during_ride], slack)
        pinned_count = len(self._problem.pinned_stops[vehicle])
        return arcs[pinned_count:], aboard[pinned_count:, :-2]

    def _prepare_travel(self) -> None:
        """Prepare to look up travel between the nodes and a place that is not in the network."""
        instance = self.network.instance
        stops = stops_of_nodes(instance)
        self._node_places = np.array([stop.at for stop in stops])
        self._node_setups = np.array([stop.setup for stop in stops])
        # A vehicle that does not return reaches its end node without driving.
        self._is_driven_to = np.ones(len(stops), np.bool_)
        self._is_driven_to[self.network.end(0) :] = [v.returns for v in instance.vehicles]

        travel = instance.travel
        self._from_coordinates: LazyMatrix | None = None
        if travel.time:
            self._place_times = np.array(travel.time, float) / travel.top_factor
            self._place_lengths = np.array(travel.distance or travel.time, float)
        elif stops:
            # The last place is a spare one, which `_stop_legs` overwrites with the new stop's.
            self._from_coordinates = LazyMatrix(travel, [stop.at for stop in (*stops, stops[0])])

    def legs_of(self, request: Request) -> RequestLegs:
        """Return the legs for a new request, with setup times, and lengths as in the network."""
        instance = self._problem.situation.instance
        distance, time = instance.direct(request)
        time /= instance.travel.top_factor
        length = distance if instance.travel.time else time
        if request.pickup.at != request.dropoff.at:
            time += request.dropoff.setup
        return RequestLegs(
            to_pickup=self._stop_legs(request.pickup),
            to_dropoff=self._stop_legs(request.dropoff),
            straight_time=min(time, NO_LIMIT),
            straight_length=min(length, NO_LIMIT),
        )

    def setup_times(self, vehicle: int, request: Request, after: tuple[int, int]) -> Floats:
        """Return the time to park at the end of each leg, once the request's stops are inserted.

        They go `after` these two positions of the vehicle's route.
        """
        path = self.network.path(vehicle, self._problem.old_tours[vehicle])
        before = np.add(after, 1)
        stops = request.pickup, request.dropoff
        places = np.insert(self._node_places[path], before, np.array([s.at for s in stops]), axis=0)
        setups = np.insert(self._node_setups[path], before, [stop.setup for stop in stops])
        moves = (places[1:] != places[:-1]).reshape(len(places) - 1, -1).any(axis=1)
        return np.append(setups[1:] * moves, 0.0)

    def _stop_legs(self, stop: Stop) -> StopLegs:
        tails, heads = self.arcs["tail"], self.arcs["head"]
        places = self._node_places
        if self._from_coordinates:
            matrix = copy.copy(self._from_coordinates)  # Several threads may ask for offers.
            matrix.x, matrix.y = matrix.x.copy(), matrix.y.copy()
            # Between coordinates, travel is symmetric, and the network's lengths are its times.
            matrix.x[-1], matrix.y[-1] = stop.at  # type: ignore[misc]
            times = matrix[np.arange(len(places)), -1]
            time_in = length_in = times[tails]
            time_out = length_out = times[heads]
        else:
            place = np.array(stop.at)
            time_in = self._place_times[places[tails], place]
            time_out = self._place_times[place, places[heads]]
            length_in = self._place_lengths[places[tails], place]
            length_out = self._place_lengths[place, places[heads]]
            # NaN in either matrix means that there is no road.
            time_in[np.isnan(length_in)] = np.nan
            time_out[np.isnan(length_out)] = np.nan
        is_elsewhere = (places != stop.at).reshape(len(places), -1).any(axis=1)
        time_in = time_in + stop.setup * is_elsewhere[tails]
        time_out = time_out + self._node_setups[heads] * is_elsewhere[heads]
        is_driven = self._is_driven_to[heads]
        return StopLegs(
            time_in=np.nan_to_num(time_in, nan=NO_ROAD_TIME),
            time_out=np.nan_to_num(time_out, nan=NO_ROAD_TIME) * is_driven,
            length_in=np.nan_to_num(length_in),
            length_out=np.nan_to_num(length_out, nan=NO_ROAD_TIME) * is_driven,
        )

    def candidates(self, request: Request, legs: RequestLegs) -> Candidates:
        """Return the insertions of the request that pass all tests. `legs` are from `legs_of`."""
        arcs = self.arcs
        pickup, dropoff = legs.to_pickup, legs.to_dropoff
        offset = self._problem.time_offset
        pickup_opens, pickup_closes = np.add(request.pickup.window or (0.0, NO_LIMIT), offset)
        dropoff_opens, dropoff_closes = np.add(request.dropoff.window or (0.0, NO_LIMIT), offset)
        pickup_service = request.pickup.service
        dropoff_service = request.dropoff.service
        # A span runs from the start of service at the pickup to that at the drop-off.
        max_span = pickup_service + self._problem.situation.instance.ride_limit(request)

        # These arrays have an entry for each arc.
        pickup_detour = pickup.time_in + pickup.time_out - arcs["time"]
        dropoff_detour = dropoff.time_in + dropoff.time_out - arcs["time"]
        joint_detour = pickup.time_in + dropoff.time_out - arcs["time"] + legs.straight_time
        tolerance = self._tolerance(pickup_detour, np.minimum(dropoff_detour, joint_detour))
        pickup_from = np.maximum(pickup_opens, arcs["earliest_departure"] + pickup.time_in)
        dropoff_by = arcs["latest_arrival"] - dropoff.time_out - dropoff_service
        dropoff_by = np.minimum(dropoff_closes, dropoff_by)
        fits_pickup_window = pickup_from <= pickup_closes + tolerance
        fits_pickup_window &= arcs["latest_arrival"] >= pickup_opens - tolerance

        # From here on, arrays have an entry for each pair of a pickup arc i and a drop-off arc j.
        i, j = self._arc_pairs(request, fits_pickup_window)
        arc_i, arc_j = arcs[i], arcs[j]
        same_arc = i == j
        # This is the driving and service from the head of arc i to leaving the tail of arc j.
        between = (
            arc_j["elapsed"] + arc_j["service"] - arc_i["elapsed"] - arc_i["service"]
        ) - arc_i["time"]
        ride_via_route = pickup.time_out[i] + between + dropoff.time_in[j]
        min_span = pickup_service + np.where(same_arc, legs.straight_time, ride_via_route)

        arrival_from_j = np.where(same_arc, 0, arc_j["earliest_departure"] + dropoff.time_in[j])
        dropoff_from = np.maximum(pickup_from[i] + min_span, arrival_from_j)
        dropoff_from = np.maximum(dropoff_from, dropoff_opens)
        in_time_for_head = arc_i["latest_arrival"] - pickup.time_out[i] - pickup_service
        pickup_by = np.minimum(pickup_closes, dropoff_by[j] - min_span)
        pickup_by = np.minimum(pickup_by, np.where(same_arc, np.inf, in_time_for_head))

        detour_i = np.where(same_arc, joint_detour[i] + dropoff_service, pickup_detour[i])
        detour_j = dropoff_detour[j] + dropoff_service
        violations = [
            pickup_from[i] - pickup_by,  # There is no time left for the pickup.
            dropoff_from - dropoff_by[j],  # There is no time left for the drop-off.
            np.maximum(min_span, dropoff_from - pickup_by) - max_span,  # The ride is too long.
            detour_i + pickup_service - arc_i["max_detour"],
            np.where(same_arc, -np.inf, detour_j - arc_j["max_detour"]),
        ]
        passes = np.max(violations, axis=0) <= tolerance[i]

        length_via_route = pickup.length_out[i] + dropoff.length_in[j] - arc_j["length"]
        middle_length = np.where(same_arc, legs.straight_length, length_via_route)
        added_length = pickup.length_in[i] + middle_length + dropoff.length_out[j] - arc_i["length"]
        added_riding = min_span + (detour_i + pickup_service) * arc_i["requests_aboard"]
        added_riding += np.where(same_arc, 0.0, detour_j * arc_j["requests_aboard"])
        earliest_pickup = np.maximum(pickup_from[i], dropoff_from - max_span) - tolerance[i]
        return Candidates(
            pickup_arc=i[passes],
            dropoff_arc=j[passes],
            added_length=added_length[passes],
            added_riding=added_riding[passes],
            earliest_pickup=earliest_pickup[passes],
            latest_pickup=(pickup_by + tolerance[i])[passes],
        )

    def _arc_pairs(
        self, request: Request, may_take_pickup: NDArray[np.bool_]
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the pickup arcs and the drop-off arcs of all pairs with room for the whole ride.

        A segment is a run of arcs, which begins anew with each route and at each arc without room.
        A pickup arc is paired with itself and with every later arc of its segment.
        """
        has_room = self._has_room(request)
        begins_route = np.diff(self.arcs["vehicle"], prepend=-1) != 0
        segment = np.cumsum(~has_room | begins_route)
        first_arcs = np.flatnonzero(has_room & may_take_pickup)
        counts = np.searchsorted(segment, segment[first_arcs], side="right") - first_arcs
        pickup_arcs = np.repeat(first_arcs, counts)
        arcs_ahead = np.arange(len(pickup_arcs)) - np.repeat(counts.cumsum() - counts, counts)
        return pickup_arcs, pickup_arcs + arcs_ahead

    def _tolerance(self, pickup_detour: Floats, dropoff_detour: Floats) -> Floats:
        """Return for each arc by how much a feasible insertion may seem to fail a test.

        Without the triangle inequality a detour can be negative, and the route's time bounds then
        widen by the time saved. A test compares two bounds, and each new stop can widen both.
        """
        vehicles = self.arcs["vehicle"]
        max_saving = np.zeros((2, self.network.vehicles))
        np.maximum.at(max_saving[0], vehicles, -pickup_detour)
        np.maximum.at(max_saving[1], vehicles, -dropoff_detour)
        return FILTER_TOLERANCE + 2 * max_saving.sum(axis=0)[vehicles]

    def _has_room(self, request: Request) -> NDArray[np.bool_]:
        """Tell for each arc whether its vehicle may carry the request along it."""
        arcs = self.arcs
        vehicles = self.network.instance.vehicles
        new_units = [unit for unit in request.load if unit not in self._units]
        units = self._units + new_units
        load = np.pad(self._arc_loads, ((0, 0), (0, len(new_units))))
        load += [request.load.get(unit, 0.0) for unit in units]

        # A layout is one way to arrange a vehicle's seats. A vehicle with fewer repeats its own.
        layout_count = self.network.layouts.shape[1]
        rows = [
            [layout.get(unit, 0.0) for unit in units]
            for vehicle in vehicles
            for layout in (vehicle.layouts * layout_count)[:layout_count]
        ]
        capacity = np.array(rows).reshape(len(vehicles), layout_count, len(units))
        fits_layout = (load[:, None] <= capacity[arcs["vehicle"]] + LOAD_TOLERANCE).all(axis=2)

        may_serve = np.array([vehicle.may_serve(request) for vehicle in vehicles], np.bool_)
        conflicts = arcs["requests_aboard"] if request.private else arcs["private_aboard"]
        return fits_layout.any(axis=1) & may_serve[arcs["vehicle"]] & (conflicts == 0)


def _allowing_old_times(problem: RemainingProblem, network: Network) -> Network:
    """Return the network in which each stop may be as late as it is in the old plan."""
    latest = np.fmax(network.latest, problem.old_times)
    for vehicle, state in enumerate(problem.vehicle_states):
        if state.planned_stops:
            end = network.end(vehicle)
            latest[end] = max(latest[end], state.planned_stops[-1].time + problem.time_offset)
    return replace(network, latest=latest)
