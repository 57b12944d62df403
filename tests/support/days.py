"""Random days that are under way, and what the definition of replanning says of them."""

import itertools
import math
import random

import darpmip
from support import oracle
from support.instances import awkward, changed, with_missing_ways, with_operating_rules


def random_day(problem, seed, requests, breaks=True):
    """The instance, the part of it that was known at first, that part's plan, and a time."""
    rng = random.Random(f"day {seed}")
    instance = awkward(problem, seed, requests, loose=True)
    instance = with_operating_rules(instance, seed) if seed % 3 else instance
    instance = with_missing_ways(instance, seed) if seed % 7 == 3 else instance
    if not breaks:
        instance = changed(
            instance, lambda fields: [v.update(breaks=[]) for v in fields["vehicles"]]
        )
        instance = changed(
            instance, lambda fields: [r.update(booking=None) for r in fields["requests"]]
        )
    known = with_requests(instance, instance.requests[: -rng.randint(1, 2)])
    plan = darpmip.solve(known, iterations=300, workers=1, method="heuristic").plan
    times = [stop.time for route in plan.routes for stop in route.stops] or [9.0]
    return instance, known, plan, rng.choice([rng.choice(times), rng.uniform(0, max(times))])


def with_requests(instance, requests):
    return darpmip.Instance(**dict(instance) | {"requests": requests})


def drives(instance, route):
    """The time to each stop from the one before."""
    vehicle = next(v for v in instance.vehicles if v.id == route.vehicle)
    requests = {request.id: request for request in instance.requests}
    return [time for _, _, time in instance.sites(vehicle, route.stops, requests)]


def staying(instance, route, now):
    """The stops that have begun, and the one for which the vehicle has left."""
    count = sum(stop.time <= now for stop in route.stops)
    if 0 < count < len(route.stops):
        count += route.stops[count].time - drives(instance, route)[count] < now - 1e-7
    return route.stops[:count]


def tour_of(instance, stops):
    numbers, n = {r.id: at for at, r in enumerate(instance.requests)}, len(instance.requests)
    return tuple(numbers[s.request] + n * (s.kind == "dropoff") for s in stops if s.request)


def cost_from_now(instance, vehicle, fixed, tour, now):
    """Of a whole tour that goes on from the `fixed` stops. For vehicles without breaks."""
    n, first = len(instance.requests), tour_of(instance, fixed)
    is_over = fixed and fixed[-1].kind == "end"
    if tour[: len(first)] != first or (is_over and tour != first):
        return math.inf
    van, requests = instance.vehicles[vehicle], list(instance.requests)
    opens, closes = van.shift or (0, 1e9)
    opens = fixed[0].time if fixed else max(opens, now)
    closes = min(closes, opens + van.max_duration) if fixed and van.max_duration else closes

    def site(stop):
        return getattr(requests[stop % n], "pickup" if stop < n else "dropoff")

    def confine(stop, earliest, latest):
        window = site(stop).window or (0, math.inf)
        moved = site(stop).model_copy(
            update={"window": (max(window[0], earliest), min(window[1], latest))}
        )
        requests[stop % n] = requests[stop % n].model_copy(
            update={"pickup" if stop < n else "dropoff": moved}
        )

    for stop, visit in zip(first, (visit for visit in fixed if visit.request), strict=True):
        confine(stop, visit.time - 1e-8, visit.time + 1e-8)
    here = site(first[-1]).at if first else van.start
    if tour[len(first) :]:
        to = site(tour[len(first)])
        drive = instance.travel.between(here, to.at)[1] + to.setup * (here != to.at)
        confine(tour[len(first)], now + drive, math.inf)
    elif (
        fixed
        and not is_over
        and van.returns
        and now + instance.travel.between(here, van.end)[1] > closes + 1e-8
    ):
        return math.inf
    if opens > closes:
        return math.inf
    vehicles = list(instance.vehicles)
    vehicles[vehicle] = van.model_copy(update={"shift": (opens, closes + 1e-8)})
    return oracle.route_cost(
        instance.model_copy(update={"requests": requests, "vehicles": vehicles}), vehicle, tour
    )


def best_from_now(instance, fixed, now):
    """The least cost of serving everyone, or for the SARP whoever pays. `fixed` is by vehicle."""
    n, fleet = len(instance.requests), range(len(instance.vehicles))
    bound = {stop: k for k in fleet for stop in tour_of(instance, fixed[k]) if stop < n}
    choices = [
        [bound[r]] if r in bound else [*fleet, *[None] * (instance.problem == "sarp")]
        for r in range(n)
    ]
    known = {}

    def best(k, own):
        if (k, own) not in known:
            costs = (
                cost_from_now(instance, k, fixed[k], tour, now) for tour in oracle.orders(own, n)
            )
            known[k, own] = min(costs) if own else 0.0
        return known[k, own]

    return min(
        sum(best(k, tuple(r for r in range(n) if owners[r] == k)) for k in fleet)
        for owners in itertools.product(*choices)
    )
