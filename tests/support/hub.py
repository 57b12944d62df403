"""Tiny instances with transfers, and their oracle."""

import itertools
import math
import random

from darpmip import Instance, Stop, Travel
from support.oracle import earliest_times


def awkward_hub(seed, requests=None, **overrides):
    """Like `awkward`, with two or three regions and some requests that stay inside one."""
    rng = random.Random(f"hub {seed}")
    regions = "ABC"[: rng.choice([2, 2, 3])]
    places = [
        (0, 0),
        *((rng.randint(-6, 6), rng.randint(-6, 6)) for _ in range(rng.choice([2, 6]))),
    ]
    travel = {"metric": rng.choice(["euclidean", "manhattan"])}
    if rng.random() < 0.3:
        places = range(len(places))
        travel = {
            "time": [[(a != b) * rng.choice([0, 1, 3, 8, 20]) for b in places] for a in places]
        }

    def stop(region, soonest):
        opens = soonest + rng.randint(0, 20)
        window = (opens, opens + rng.choice([5, 20, 40])) if rng.random() < 0.25 else None
        return {
            "at": rng.choice(places),
            "region": region,
            "window": window,
            "service": rng.choice([0, 0, 2]),
        }

    trips, change = [], rng.choice([0, 3, 9])
    for r in range(requests or rng.choice([2, 3, 3])):
        origin, destination = (
            rng.sample(regions, 2) if rng.random() < 0.8 else rng.choice(regions) * 2
        )
        pickup, dropoff = stop(origin, 5), stop(destination, 25)
        legs = (pickup["at"], places[0]), (places[0], dropoff["at"])
        shortest = change + sum(Travel(**travel).between(*leg)[1] for leg in legs)
        limit = rng.choice([None, shortest + rng.randint(0, 4), shortest + rng.randint(0, 12)])
        trips.append(
            {"id": f"r{r}", "pickup": pickup, "dropoff": dropoff, "load": rng.randint(1, 2)}
            | {"max_ride": overrides.get("max_ride", limit)}
        )
    fleet = []
    for region in regions:
        for k in range(rng.choice([1, 2, 2])):
            if not k or rng.random() < 0.4:
                seats, longest = rng.randint(2, 4), rng.choice([None, None, 35])
                shift = rng.choice([None, None, (rng.randint(0, 9), 90)])
            capacity = overrides.get("capacity", seats)
            fleet.append(
                {
                    "id": f"{region}{k}",
                    "region": region,
                    "capacity": capacity,
                    "max_duration": longest,
                    "shift": shift,
                }
            )
    rules = {"hub": places[0], "min_transfer": overrides.get("min_transfer", change)}
    return Instance(problem="darpt", travel=travel, rules=rules, vehicles=fleet, requests=trips)


def _site(instance, stop):
    n = len(instance.requests)
    return getattr(instance.requests[stop % n], "pickup" if stop < n else "dropoff")


def plan_cost(instance, tours):
    """The distance of trips that can be driven together; infinite otherwise."""
    n, windows, gaps, distance = len(instance.requests), [], [], 0.0
    event, leaves, returns = {}, {}, {}
    for van, tour in zip(instance.vehicles, tours, strict=True):
        if not tour:
            continue
        if not _fits(instance, van, tour):
            return math.inf
        hub, first = Stop(at=instance.rules.hub, window=van.shift), len(windows)
        sites = [hub, *(_site(instance, stop) for stop in tour), hub]
        windows += [site.window or (0, math.inf) for site in sites]
        for at, (a, b) in enumerate(itertools.pairwise(sites), first):
            length, time = instance.travel.between(a.at, b.at)
            distance += length
            gaps.append((at, at + 1, a.service + time))
        gaps.append((len(windows) - 1, first, -(van.max_duration or math.inf)))
        for at, stop in enumerate(tour, first + 1):
            event[stop], leaves[stop], returns[stop] = at, first, len(windows) - 1
    for r, request in enumerate(instance.requests):
        if r in event and request.max_ride is not None:
            gaps.append((event[r + n], event[r], -request.max_ride - request.pickup.service))
        if r in event and request.pickup.region != request.dropoff.region:
            gaps.append((returns[r], leaves[r + n], instance.rules.min_transfer))
    return math.inf if earliest_times(windows, gaps) is None else distance


def _fits(instance, van, tour):
    n = len(instance.requests)
    spans = {}
    for stop in tour:
        request, r = instance.requests[stop % n], stop % n
        if request.pickup.region == request.dropoff.region and not {r, r + n} <= set(tour):
            return False
        spans[r] = (
            tour.index(r) if r in tour else -1,
            tour.index(r + n) if r + n in tour else len(tour),
        )
    return all(on < off for on, off in spans.values()) and all(
        sum(instance.requests[r].load["seats"] for r, (on, off) in spans.items() if on <= at < off)
        <= van.capacity["seats"]
        for at in range(-1, len(tour))
    )


def with_stop(instance, tours, stop):
    """Every way to add one stop to a trip of its region."""
    for k, (van, tour) in enumerate(zip(instance.vehicles, tours, strict=True)):
        if van.region == _site(instance, stop).region:
            for at in range(len(tour) + 1):
                yield (*tours[:k], (*tour[:at], stop, *tour[at:]), *tours[k + 1 :])


def with_request(instance, tours, request):
    for half in with_stop(instance, tours, request):
        yield from with_stop(instance, half, request + len(instance.requests))


def optimum(instance):
    """By complete enumeration: the least shortfall, then the least distance."""
    n, plans = len(instance.requests), [((),) * len(instance.vehicles)]
    for request in range(n):
        plans += [longer for tours in plans for longer in with_request(instance, tours, request)]
    costs = ((n - sum(map(len, tours)) // 2, plan_cost(instance, tours)) for tours in plans)
    return min(pair for pair in costs if pair[1] < math.inf)
