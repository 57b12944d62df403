"""Tiny random instances with transfers, and an oracle that solves them by enumeration.

As in the network, request r of n has the stops r and r + n, and there is one tour for each vehicle.
"""

import itertools
import math
import random

from darpmip import Instance, Stop, Travel
from support.oracle import earliest_times


def awkward_hub(seed, requests=None, **overrides):
    """Return a tiny instance with two or three regions, where some requests need no transfer.

    `overrides` may fix `max_ride`, `capacity` or `min_transfer`, and changes nothing else.
    """
    rng = random.Random(f"hub {seed}")
    regions = "ABC"[: rng.choice([2, 2, 3])]
    places, travel = _random_places(rng)
    hub = places[0]

    def random_stop(region, earliest):
        opens = earliest + rng.randint(0, 20)
        window = (opens, opens + rng.choice([5, 20, 40])) if rng.random() < 0.25 else None
        return {
            "at": rng.choice(places),
            "region": region,
            "window": window,
            "service": rng.choice([0, 0, 2]),
        }

    def random_request(number):
        has_transfer = rng.random() < 0.8
        origin, destination = rng.sample(regions, 2) if has_transfer else rng.choice(regions) * 2
        pickup, dropoff = random_stop(origin, 5), random_stop(destination, 25)
        legs = (pickup["at"], hub), (hub, dropoff["at"])
        shortest = min_transfer + sum(Travel(**travel).between(*leg)[1] for leg in legs)
        max_ride = rng.choice([None, shortest + rng.randint(0, 4), shortest + rng.randint(0, 12)])
        return {
            "id": f"r{number}",
            "pickup": pickup,
            "dropoff": dropoff,
            "load": rng.randint(1, 2),
            "max_ride": overrides.get("max_ride", max_ride),
        }

    min_transfer = rng.choice([0, 3, 9])
    drawn = [random_request(number) for number in range(requests or rng.choice([2, 3, 3]))]
    fleet = _random_fleet(rng, regions, overrides)
    rules = {"hub": hub, "min_transfer": overrides.get("min_transfer", min_transfer)}
    return Instance(problem="darpt", travel=travel, rules=rules, vehicles=fleet, requests=drawn)


def with_hub_rules(instance, seed):
    """Return the instance with some of: prices by vehicle, service at the hub, a capacity."""
    rng = random.Random(f"hub rules {seed}")
    fields = instance.model_dump(exclude_none=True)
    if rng.random() < 0.5:
        for vehicle in fields["vehicles"]:
            vehicle["distance_cost"] = rng.choice([None, 0, 0.5, 3])
    fields["rules"]["hub_service"] = rng.choice([None, 1, 4])
    fields["rules"]["hub_capacity"] = rng.choice([None, 0, 2, 2, 2, 3, 3])
    return Instance(**fields)


def _random_places(rng):
    """Return some places, of which the first is the hub, and a metric or a matrix for them."""
    points = [(rng.randint(-6, 6), rng.randint(-6, 6)) for _ in range(rng.choice([2, 6]))]
    metric = rng.choice(["euclidean", "manhattan"])
    if rng.random() >= 0.3:
        return [(0, 0), *points], {"metric": metric}
    places = range(1 + len(points))
    times = [[(a != b) * rng.choice([0, 1, 3, 8, 20]) for b in places] for a in places]
    return places, {"time": times}


def _random_fleet(rng, regions, overrides):
    """Return one or two vehicles for each region. The second is often a copy of the first."""
    fleet = []
    for region in regions:
        for k in range(rng.choice([1, 2, 2])):
            if not k or rng.random() < 0.4:
                seats = rng.randint(2, 4)
                max_duration = rng.choice([None, None, 35])
                shift = rng.choice([None, None, (rng.randint(0, 9), 90)])
            fleet.append(
                {
                    "id": f"{region}{k}",
                    "region": region,
                    "capacity": overrides.get("capacity", seats),
                    "max_duration": max_duration,
                    "shift": shift,
                }
            )
    return fleet


def _stop_of(instance, stop):
    """Return the Stop that has this number."""
    n = len(instance.requests)
    request = instance.requests[stop % n]
    return request.pickup if stop < n else request.dropoff


def plan_cost(instance, tours):
    """Return the cost of the tours, or infinity if they cannot be driven together."""
    n = len(instance.requests)
    service = instance.rules.hub_service or 0
    cost = 0.0
    windows = []  # by event, which is a visit to a stop or to the hub
    lags = []  # as (earlier event, later event, least time between them)
    event, leaves, returns = {}, {}, {}  # by stop: its own event, and its trip's two at the hub
    for vehicle, tour in zip(instance.vehicles, tours, strict=True):
        if not tour:
            continue
        if not _keeps_order_and_capacity(instance, vehicle, tour):
            return math.inf
        hub = Stop(at=instance.rules.hub, window=vehicle.shift)
        changing = [stop for stop in tour if instance.requests[stop % n].transfers]
        visits = [hub, *(_stop_of(instance, stop) for stop in tour), hub]
        if has_boarding := any(stop >= n for stop in changing):
            visits[:1] = Stop(at=hub.at, window=hub.window, service=service), Stop(at=hub.at)
        if any(stop < n for stop in changing):
            visits.insert(-1, Stop(at=hub.at, service=service))
        first = len(windows)
        last = first + len(visits) - 1
        windows += [visit.window or (0, math.inf) for visit in visits]
        for at, (here, following) in enumerate(itertools.pairwise(visits), first):
            length, time = instance.travel.between(here.at, following.at)
            cost += length * (1 if vehicle.distance_cost is None else vehicle.distance_cost)
            lags.append((at, at + 1, here.service + time))
        lags.append((last, first, -(vehicle.max_duration or math.inf)))
        for at, stop in enumerate(tour, first + 1 + has_boarding):
            event[stop], leaves[stop], returns[stop] = at, first + 1, last - 1
    stays = []  # as (event of arrival, event of departure, seats)
    for r, request in enumerate(instance.requests):
        if r in event and request.max_ride is not None:
            lags.append((event[r + n], event[r], -request.max_ride - request.pickup.service))
        if r in event and request.pickup.region != request.dropoff.region:
            lags.append((returns[r], leaves[r + n], instance.rules.min_transfer + 2 * service))
            stays.append((returns[r], leaves[r + n], request.load["seats"]))
    has_schedule = earliest_times(windows, lags) is not None
    return cost if has_schedule and _fits_hub(instance, windows, lags, stays) else math.inf


def _fits_hub(instance, windows, lags, stays):
    """Try every order of the arrivals and departures in which the hub never overflows."""
    if (capacity := instance.rules.hub_capacity) is None:
        return True
    events = {event for stay in stays for event in stay[:2]}

    def can_follow(order):
        # A departure may come before its riders' arrival, if both are at the same time.
        load = sum(seats * ((came in order) - (went in order)) for came, went, seats in stays)
        chain = [(earlier, later, 0) for earlier, later in itertools.pairwise(order)]
        if load > capacity or earliest_times(windows, lags + chain) is None:
            return False
        rest = events.difference(order)
        return not rest or any(can_follow([*order, event]) for event in rest)

    return can_follow([])


def _keeps_order_and_capacity(instance, vehicle, tour):
    n = len(instance.requests)
    rides = []  # as (position of boarding, position of leaving, seats); the hub is -1 and len(tour)
    for r in {stop % n for stop in tour}:
        request = instance.requests[r]
        if request.pickup.region == request.dropoff.region and not {r, r + n} <= set(tour):
            return False
        boards = tour.index(r) if r in tour else -1
        leaves = tour.index(r + n) if r + n in tour else len(tour)
        if leaves < boards:
            return False
        rides.append((boards, leaves, request.load["seats"]))
    loads = (
        sum(seats for boards, leaves, seats in rides if boards <= at < leaves)
        for at in range(-1, len(tour))
    )
    return max(loads) <= vehicle.capacity["seats"]


def with_stop(instance, tours, stop):
    """Yield the tours for every way to add one stop to a trip of its region."""
    for k, (vehicle, tour) in enumerate(zip(instance.vehicles, tours, strict=True)):
        if vehicle.region == _stop_of(instance, stop).region:
            for at in range(len(tour) + 1):
                yield (*tours[:k], (*tour[:at], stop, *tour[at:]), *tours[k + 1 :])


def with_request(instance, tours, request):
    """Yield the tours for every way to add both stops of a request, feasible or not."""
    for with_pickup in with_stop(instance, tours, request):
        yield from with_stop(instance, with_pickup, request + len(instance.requests))


def optimum(instance):
    """Return the fewest unserved requests of any plan, and the least cost with so few."""
    n = len(instance.requests)
    plans = [((),) * len(instance.vehicles)]
    for request in range(n):
        plans += [longer for tours in plans for longer in with_request(instance, tours, request)]
    costs = ((n - sum(map(len, tours)) // 2, plan_cost(instance, tours)) for tours in plans)
    return min(pair for pair in costs if pair[1] < math.inf)


def roomy_hub(seed, requests):
    """Return an instance with enough vehicles and time to serve all, mostly in many ways.

    Loads, ride limits, windows and riders without a transfer each occur in some of the instances.
    """
    rng = random.Random(f"roomy hub {seed}")
    regions = "ABC"[: rng.choice([2, 2, 3])]
    local_share, window_share = rng.choice([0, 0.3]), rng.choice([0, 0, 0.3])
    max_ride = rng.choice([None, 130, 180])

    def random_stop(region, may_have_window):
        opens = rng.randint(40, 200)
        has_window = may_have_window and rng.random() < window_share
        return {
            "at": (rng.randint(-30, 30), rng.randint(-30, 30)),
            "region": region,
            "window": (opens, opens + 80) if has_window else None,
            "service": rng.choice([0, 2]),
        }

    def random_request(number):
        is_local = rng.random() < local_share
        origin, destination = rng.choice(regions) * 2 if is_local else rng.sample(regions, 2)
        return {
            "id": f"r{number}",
            "pickup": random_stop(origin, True),
            "dropoff": random_stop(destination, False),
            "load": rng.randint(1, 2),
            "max_ride": max_ride,
        }

    seats = rng.choice([3, 99])
    return Instance(
        problem="darpt",
        rules={"hub": (0, 0), "min_transfer": rng.choice([0, 10])},
        requests=[random_request(number) for number in range(requests)],
        vehicles=[
            {"id": f"{region}{k}", "region": region, "capacity": seats}
            for region in regions
            for k in range(min(requests, 4))
        ],
    )
