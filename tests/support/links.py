"""Links between requests for the tests: random ones, and the optimum under them by enumeration."""

import functools
import itertools
import math
import random

import numpy as np

from support.instances import changed
from support.oracle import earliest_times, least_cost, orders, route_cost, timetables


def with_links(instance, seed):
    """Return a DARP in which some requests follow others or share their vehicle."""
    rng = random.Random(f"links {seed}")

    def change(fields):
        first, *others = requests = rng.sample(fields["requests"], len(fields["requests"]))
        follows, shares = rng.choice([(0.8, 0), (0.8, 0), (0, 0.7), (0.6, 0.4)])
        for count, request in enumerate(others, 1):
            if rng.random() < follows:
                request.update(follows=rng.choice(requests[:count])["id"])
                request.update(stay=rng.choice([0, 0, 3, 10, 25]))
                for end in ("pickup", "dropoff") if rng.random() < 0.6 else ():
                    request[end]["window"] = None
            if rng.random() < shares:
                request["same_vehicle_as"] = rng.choice([first, *requests[:count]])["id"]

    return changed(instance, change)


def stays_of(instance, tours):
    """Each stay as the vehicle and the position of its drop-off and of its pickup, and its gap."""
    n = len(instance.requests)
    numbers = {request.id: r for r, request in enumerate(instance.requests)}
    places = {stop: (k, at) for k, tour in enumerate(tours) for at, stop in enumerate(tour, 1)}
    stays = []
    for r, request in enumerate(instance.requests):
        if r in places and (leader := numbers.get(request.follows)) in places:
            gap = instance.requests[leader].dropoff.service + request.stay
            stays.append((places[leader + n], places[r], gap))
    return stays


def cost_of_stays(instance, tours):
    """What the stays add to the cost of feasible tours; infinite if those cannot keep them."""
    stays = stays_of(instance, tours)
    vehicles = sorted({k for *ends, _ in stays for k, _ in ends})
    apart = together = math.inf
    for tables in itertools.product(*(timetables(instance, k, tours[k]) for k in vehicles)):
        windows, gaps, prices, first = [], [], [], {}
        for k, (own_windows, own_gaps, own_prices) in zip(vehicles, tables, strict=True):
            first[k] = len(windows)
            gaps += [(first[k] + i, first[k] + j, least) for i, j, least in own_gaps]
            windows += own_windows
            prices += list(own_prices)
        apart = min(apart, least_cost(np.array(prices), windows, gaps))
        gaps += [(first[a] + i, first[b] + j, gap) for (a, i), (b, j), gap in stays]
        if earliest_times(windows, gaps) is not None:
            together = min(together, least_cost(np.array(prices), windows, gaps))
            if not any(prices):
                break
    return together - apart


def linked_optimum(instance, traffic=None):
    """The least shortfall in priority, and then the least objective, of a DARP with links.

    Under a speed profile, `traffic` is its `TrafficOracle`.
    """
    tour_cost = traffic.route_cost if traffic else functools.partial(route_cost, instance)
    extra_cost = traffic.cost_of_stays if traffic else functools.partial(cost_of_stays, instance)
    requests, fleet = instance.requests, range(len(instance.vehicles))
    n = len(requests)

    @functools.cache
    def feasible_routes(vehicle, served):
        costed = ((tour_cost(vehicle, tour), tour) for tour in orders(served, n))
        return sorted(each for each in costed if each[0] < math.inf)

    assignments = []
    for owners in itertools.product([None, *fleet], repeat=n):
        owner = {r.id: k for r, k in zip(requests, owners, strict=True) if k is not None}
        left_out = [r for r in requests if r.id not in owner and r.outsourcing_cost is None]
        served = [r for r in requests if r.id in owner]
        is_split = any(owner.get(r.same_vehicle_as, owner[r.id]) != owner[r.id] for r in served)
        if not (is_split or {r.booking for r in left_out} & {r.booking for r in served} - {None}):
            fares = sum(r.outsourcing_cost or 0 for r in requests if r.id not in owner)
            assignments.append((sum(r.priority for r in left_out), fares, owners))

    best = (math.inf, math.inf)
    for shortfall, fares, owners in sorted(assignments, key=lambda each: each[:2]):
        if shortfall > best[0]:
            break
        choices = [feasible_routes(k, tuple(r for r in range(n) if owners[r] == k)) for k in fleet]
        plans = ((sum(c for c, _ in each), each) for each in itertools.product(*choices))
        for cost, routes in sorted(plans):
            if (shortfall, fares + cost + 1e-9) >= best:
                break
            extra = extra_cost([tour for _, tour in routes])
            if extra < math.inf:
                best = min(best, (shortfall, fares + cost + extra))
    return best
