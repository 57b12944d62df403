"""Route rules for the tests: some as a user would write them, and a plain judge of all kinds."""

import itertools
import math
import random
from types import SimpleNamespace

import numpy as np

import darpmip
from support.instances import awkward, changed, with_operating_rules


def route_rule_cost(instance, vehicle, tour):
    """Return what the route rules charge for a tour, or infinity if one of them forbids it."""
    if not tour:
        return 0.0
    van, n = instance.vehicles[vehicle], len(instance.requests)
    sites = [getattr(instance.requests[s % n], "pickup" if s < n else "dropoff") for s in tour]
    places = [van.start, *(site.at for site in sites), van.end]
    legs = [instance.travel.between(*ends) for ends in itertools.pairwise(places)]
    legs[-1] = legs[-1] if van.returns else (0.0, 0.0)
    if not _keeps_built_in_rules(instance, van, tour, sum(distance for distance, _ in legs)):
        return math.inf
    total = 0.0
    for rule in instance.route_rules:
        state = np.zeros(rule.size)
        for node, (distance, time) in zip([*tour, None], legs, strict=True):
            stop = SimpleNamespace(
                request=-1 if node is None else node % n,
                is_pickup=node is not None and node < n,
                is_end=node is None,
                vehicle=vehicle,
                distance=distance,
                travel_time=time,
            )
            if (total := total + rule.step(state, stop)) == math.inf:
                return total
    return total


def _keeps_built_in_rules(instance, van, tour, distance):
    n = len(instance.requests)
    rides = [(instance.requests[r], tour.index(r), tour.index(r + n)) for r in tour if r < n]
    if van.max_distance is not None and distance > van.max_distance + 1e-9:
        return False
    if van.max_trips is not None and len(rides) > van.max_trips:
        return False
    max_stops = instance.rules.max_stops_between if instance.problem == "darp" else None
    if max_stops is not None and any(off - on - 1 > max_stops for _, on, off in rides):
        return False
    for (first, _, first_off), (second, second_on, second_off) in itertools.combinations(rides, 2):
        if second_on < first_off and (
            (first.group and second.group and first.group != second.group)
            or first.id in second.apart_from
            or second.id in first.apart_from
            or (van.last_in_first_out and first_off < second_off)
        ):
            return False
    return True


def with_built_in_rules(instance, seed):
    """Return a DARP with a few of the built-in route rules, `max_stops_between` and `within`."""
    rng = random.Random(f"route rules {seed}")
    names = [request.id for request in instance.requests]

    def change(fields):
        choices = {
            "max_distance": lambda _: rng.choice([12, 20, 30]),
            "max_trips": lambda _: rng.choice([1, 2, 2, 3]),
            "last_in_first_out": lambda _: True,
            "breaks": lambda old: [*old[:1], {"within": rng.choice([10, 25]), "duration": 4}],
            "group": lambda _: rng.choice("ab"),
            "apart_from": lambda _: rng.sample(names, 1),
        }
        for name, value in choices.items():
            items = fields["requests" if name in ("group", "apart_from") else "vehicles"]
            for item in items if rng.random() < 0.3 else ():
                item[name] = value(item[name]) if rng.random() < 0.8 else item[name]
        for request in fields["requests"]:
            request["apart_from"] = [
                name for name in request["apart_from"] if name != request["id"]
            ]
        if rng.random() < 0.2:
            fields["rules"]["max_stops_between"] = rng.randint(0, 2)

    return changed(instance, change)


def _two_pickups_in_a_row(state, stop):
    state[0] = state[0] + 1 if stop.is_pickup else 0
    return math.inf if state[0] > 2 else 0.0


def _even_number_of_trips(state, stop):
    state[0] = (state[0] + stop.is_pickup) % 2
    return math.inf if stop.is_end and state[0] else 0.0


def _short_routes_cost(state, stop):
    state[0] += stop.travel_time
    return 2 * max(0.0, 15 - state[0]) if stop.is_end else 0.0


def _empty_driving_costs(state, stop):
    cost = 0.0 if state[0] else 1.5 * stop.distance
    state[0] += 1 if stop.is_pickup else -1
    return cost


_TOLLS = np.array([[0.0, 4, 1, 0, 2], [3, 0, math.inf, 2, 0], [1, 1, 0, math.inf, 5]])


def _tolls_by_vehicle(state, stop):
    return _TOLLS[stop.vehicle, stop.request] if stop.is_pickup else 0.0


def _first_needs_an_escort(state, stop):
    if stop.request == 1:
        state[0] = stop.is_pickup
    return math.inf if stop.request == 0 and stop.is_pickup and not state[0] else 0.0


def _overtime(state, stop):
    state[0] += stop.distance
    return 0.5 * max(0.0, state[0] - 12) if stop.is_end else 0.0


def _last_in_first_out(state, stop):
    if stop.is_pickup:
        state[0] += 1
        state[int(state[0])] = stop.request
    elif not stop.is_end:
        if state[int(state[0])] != stop.request:
            return math.inf
        state[int(state[0])] = 0
        state[0] -= 1
    return 0.0


PICKUPS_IN_A_ROW = darpmip.RouteRule("two pickups in a row at most", _two_pickups_in_a_row)
EVEN_TRIPS = darpmip.RouteRule("an even number of trips", _even_number_of_trips)
TOLLS = darpmip.RouteRule("tolls", _tolls_by_vehicle, size=0)
EMPTY_DRIVING = darpmip.RouteRule("empty driving", _empty_driving_costs)
LAST_IN_FIRST_OUT = darpmip.RouteRule("last in, first out", _last_in_first_out, size=8)
USERS_RULES = (
    PICKUPS_IN_A_ROW,
    EVEN_TRIPS,
    TOLLS,
    EMPTY_DRIVING,
    LAST_IN_FIRST_OUT,
    darpmip.RouteRule("short routes", _short_routes_cost),
    darpmip.RouteRule("escort", _first_needs_an_escort),
    darpmip.RouteRule("overtime", _overtime, smaller_is_better=True, survives_removal=True),
)


def users_rules(seed):
    """Return up to three of the rules that a user might write."""
    rng = random.Random(f"users' rules {seed}")
    return rng.sample(USERS_RULES, rng.choice([0, 1, 1, 2, 2, 3]))


def mixture(seed, problem="darp", requests=None):
    """Return a tiny instance with some built-in rules and some of a user's, chosen by the seed."""
    instance = awkward(problem, seed, requests, loose=seed % 4 > 0)
    if seed % 5 == 0:
        instance = with_operating_rules(instance, seed)
    if problem == "darp":
        instance = with_built_in_rules(instance, seed)
    return instance.with_route_rules(users_rules(seed))
