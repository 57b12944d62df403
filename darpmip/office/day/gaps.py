"""The arcs of a running plan as arrays, to find at once where a new trip might go.

The tests are those of the search's insertion. No feasible place fails them, even where a detour can
be a shortcut, but one that passes may still be infeasible.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.breaks import time_bounds
from darpmip.network.fixed_route import FixedRoute, route_without_breaks
from darpmip.network.matrices import Floats, LazyMatrix
from darpmip.network.network import TIME_TOLERANCE, Network
from darpmip.office.day.remaining_problem import Rest
from darpmip.problem.checker import LOAD_TOLERANCE
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Request, Stop

ARC = np.dtype(
    [(name, np.int64) for name in ("vehicle", "position", "tail", "head", "riders", "private")]
    + [(name, float) for name in ("leaves", "due", "time", "length", "elapsed", "service", "slack")]
)
NO_WAY = 1e12


class Ways(NamedTuple):
    """Between a new stop and both ends of each arc."""

    time_in: Floats
    time_out: Floats
    length_in: Floats
    length_out: Floats


class Openings(NamedTuple):
    """The pairs of arcs that may take a pickup and its drop-off."""

    pickup: NDArray[np.intp]
    dropoff: NDArray[np.intp]
    length: Floats  # that they add
    earliest: Floats  # for the pickup, roughly
    latest: Floats


class Gaps:
    """`network` is that of the `rest`, with or without its promises."""

    def __init__(self, rest: Rest, network: Network) -> None:
        # What the plan already breaks, it may go on breaking.
        latest = np.fmax(network.latest, rest.old_times)
        for k, standing in enumerate(rest.standings):
            for stop in standing.planned[-1:]:
                latest[network.end(k)] = max(latest[network.end(k)], stop.time + rest.offset)
        self.rest, self.network = rest, replace(network, latest=latest)
        self.routes = [
            route_without_breaks(self.network, k, tour) for k, tour in enumerate(rest.old_tours)
        ]
        instance = network.instance
        self._units = sorted({unit for request in instance.requests for unit in request.load})
        loads = [
            [r.load.get(u, 0.0) for u in self._units] + [1, r.private] for r in instance.requests
        ]
        self._change = np.array(loads, float).reshape(network.requests, len(self._units) + 2)
        parts = [part for k, route in enumerate(self.routes) if (part := self._arcs_of(k, route))]
        self.arcs = np.concatenate([np.zeros(0, ARC), *(arcs for arcs, _ in parts)])
        self._load = np.concatenate([self._change[:0, :-2], *(load for _, load in parts)])

        stops = [getattr(r, end) for end in ("pickup", "dropoff") for r in instance.requests]
        stops += [instance.site(v, end) for end in ("start", "end") for v in instance.vehicles]
        self._places = np.array([stop.at for stop in stops])
        self._setup = np.array([stop.setup for stop in stops])
        self._is_driven_to = np.ones(len(stops), np.bool_)
        self._is_driven_to[network.end(0) :] = [vehicle.returns for vehicle in instance.vehicles]
        travel = instance.travel
        tables = (travel.time, travel.distance or travel.time) if travel.time else ()
        self._tables = [np.array(table, float) for table in tables]
        self._lazy = (
            None if tables or not stops else LazyMatrix(travel, [s.at for s in (*stops, stops[0])])
        )

    def _arcs_of(self, vehicle: int, route: FixedRoute) -> tuple[np.ndarray, Floats] | None:
        if self.rest.standings[vehicle].is_out or not (bounds := time_bounds(route)):
            return None
        network, tour = self.network, np.array(self.rest.old_tours[vehicle], np.int64)
        path, n = np.array(network.path(vehicle, tour)), max(network.requests, 1)
        changes = self._change[tour % n] * np.where(tour < n, 1, -1)[:, None]
        aboard = np.vstack([np.zeros(changes.shape[1]), changes]).cumsum(axis=0)
        elapsed = np.append(0.0, (route.service + route.travel)[:-1].cumsum())
        arcs = np.zeros(len(path) - 1, ARC)
        arcs["vehicle"], arcs["position"] = vehicle, np.arange(len(arcs))
        arcs["tail"], arcs["head"], arcs["time"] = path[:-1], path[1:], route.travel[:-1]
        arcs["leaves"], arcs["due"] = (bounds[0] + route.service)[:-1], bounds[1][1:]
        arcs["elapsed"], arcs["service"] = elapsed[:-1], route.service[:-1]
        arcs["length"] = network.length[path[:-1], path[1:]]
        arcs["riders"], arcs["private"] = aboard[:, -2], aboard[:, -1]
        arcs["slack"] = route.max_duration - elapsed[-1]
        spare = route.ride_limit - route.ride_times(elapsed)
        for first, last, slack in zip(route.pickup, route.dropoff, spare, strict=True):
            arcs["slack"][first:last] = np.minimum(arcs["slack"][first:last], slack)
        first = len(self.rest.pinned[vehicle])
        return arcs[first:], aboard[first:, :-2]

    def ways(self, stop: Stop) -> Ways:
        """Lengths are in the network's unit."""
        tails, heads = self.arcs["tail"], self.arcs["head"]
        if lazy := self._lazy:
            lazy.x[-1], lazy.y[-1] = stop.at  # type: ignore[misc]
            either_way = lazy[np.arange(len(self._places)), -1]
            into, out_of = [either_way[tails]] * 2, [either_way[heads]] * 2
        else:
            at = np.array(stop.at)
            into = [table[self._places[tails], at] for table in self._tables]
            out_of = [table[at, self._places[heads]] for table in self._tables]
        moves = (self._places != stop.at).reshape(len(self._places), -1).any(axis=1)
        time_in = np.nan_to_num(into[0] + 0 * into[1] + stop.setup * moves[tails], nan=NO_WAY)
        time_out = out_of[0] + 0 * out_of[1] + self._setup[heads] * moves[heads]
        time_out, length_out = (np.nan_to_num(way, nan=NO_WAY) for way in (time_out, out_of[1]))
        driven = self._is_driven_to[heads]
        return Ways(time_in, time_out * driven, np.nan_to_num(into[1]), length_out * driven)

    def openings(self, trip: Request, p: Ways, d: Ways, ride: tuple[float, float]) -> Openings:
        """`ride` is the length and the time from the pickup straight to the drop-off."""
        arcs, situation = self.arcs, self.rest.situation
        (opens, closes), (due_from, due) = (
            np.add(stop.window or (0.0, NO_LIMIT), self.rest.offset)
            for stop in (trip.pickup, trip.dropoff)
        )
        boarding, alighting = trip.pickup.service, trip.dropoff.service
        longest = boarding + situation.instance.ride_limit(trip)
        detours = [a.time_in + b.time_out - arcs["time"] for a, b in ((p, p), (d, d), (p, d))]
        give = self._give(detours[0], np.minimum(detours[1], detours[2] + ride[1]))
        boards = np.maximum(opens, arcs["leaves"] + p.time_in)
        alights_by = np.minimum(due, arcs["due"] - d.time_out - alighting)

        has_room = self._has_room(trip)
        first = np.flatnonzero(has_room & (boards <= closes + give) & (arcs["due"] >= opens - give))
        stretch = np.cumsum(~has_room | (np.diff(arcs["vehicle"], prepend=-1) != 0))
        counts = np.searchsorted(stretch, stretch[first], side="right") - first
        i = np.repeat(first, counts)
        j = i + np.arange(len(i)) - np.repeat(counts.cumsum() - counts, counts)

        a, b, at_once = arcs[i], arcs[j], i == j
        between = b["elapsed"] + b["service"] - a["elapsed"] - a["service"] - a["time"]
        span = boarding + np.where(at_once, ride[1], p.time_out[i] + between + d.time_in[j])
        alights = np.maximum(boards[i] + span, np.where(at_once, 0, b["leaves"] + d.time_in[j]))
        alights = np.maximum(alights, due_from)
        boards_by = np.minimum(closes, alights_by[j] - span)
        boards_by = np.minimum(
            boards_by, np.where(at_once, np.inf, a["due"] - p.time_out[i] - boarding)
        )
        overruns = [
            boards[i] - boards_by,
            alights - alights_by[j],
            np.maximum(span, alights - boards_by) - longest,
            np.where(at_once, detours[2][i] + ride[1] + alighting, detours[0][i])
            + boarding
            - a["slack"],
            np.where(at_once, -np.inf, detours[1][j] + alighting - b["slack"]),
        ]
        passes = np.max(overruns, axis=0) <= give[i]
        onward = np.where(at_once, ride[0], p.length_out[i] + d.length_in[j] - b["length"])
        length = p.length_in[i] + onward + d.length_out[j] - a["length"]
        earliest = np.maximum(boards[i], alights - longest) - give[i]
        return Openings(*(part[passes] for part in (i, j, length, earliest, boards_by + give[i])))

    def _give(self, *detours: Floats) -> Floats:
        """A test joins at most two bounds, and each new stop's shortcut can relax both."""
        saved = np.zeros((len(detours), self.network.vehicles))
        for most, detour in zip(saved, detours, strict=True):
            np.maximum.at(most, self.arcs["vehicle"], -detour)
        return 10 * TIME_TOLERANCE + 2 * saved.sum(axis=0)[self.arcs["vehicle"]]

    def _has_room(self, trip: Request) -> NDArray[np.bool_]:
        arcs, vehicles = self.arcs, self.network.instance.vehicles
        units = [*self._units, *(unit for unit in trip.load if unit not in self._units)]
        load = np.pad(self._load, ((0, 0), (0, len(units) - len(self._units))))
        load += [trip.load.get(unit, 0.0) for unit in units]
        count = self.network.layouts.shape[1]
        rooms = np.array(
            [
                [[room.get(u, 0.0) for u in units] for room in (v.layouts * count)[:count]]
                for v in vehicles
            ]
        ).reshape(len(vehicles), count, len(units))
        fits = (load[:, None] <= rooms[arcs["vehicle"]] + LOAD_TOLERANCE).all(axis=2).any(axis=1)
        allowed = np.array([vehicle.may_serve(trip) for vehicle in vehicles], np.bool_)
        return (
            fits & allowed[arcs["vehicle"]] & (arcs["riders" if trip.private else "private"] == 0)
        )
