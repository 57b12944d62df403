"""Random days that are under way, and a brute-force oracle for replanning them.

In a tour of an instance with n requests, r is the pickup of request r and r + n is its drop-off.
"""

import functools
import itertools
import math
import random

import darpmip
from support import oracle
from support.instances import awkward, changed, with_missing_ways, with_operating_rules
from support.traffic import TrafficOracle, arrival, periods_of, with_traffic

SLACK = 1e-8  # Fixed times get this much room for rounding errors.


def has_missing_roads(seed):
    """Tell whether the random day with this seed has places with no road between them."""
    return seed % 7 == 3


def random_day(problem, seed, requests, breaks=True):
    """Return an instance, the part of it that was known at first, that part's plan, and a time.

    With `breaks=False` the instance has neither breaks nor bookings, which the oracle here ignores.
    """
    rng = random.Random(f"day {seed}")
    instance = awkward(problem, seed, requests, loose=True)
    if seed % 3:
        instance = with_operating_rules(instance, seed)
    if has_missing_roads(seed):
        instance = with_missing_ways(instance, seed)
    if problem == "darp" and seed % 5 > 2:
        instance = with_traffic(instance, seed)
    if not breaks:
        instance = changed(instance, _remove_breaks_and_bookings)
    known = with_requests(instance, instance.requests[: -rng.randint(1, 2)])
    plan = darpmip.solve(known, iterations=300, workers=1, method="heuristic").plan
    times = [stop.time for route in plan.routes for stop in route.stops] or [9.0]
    now = rng.choice([rng.choice(times), rng.uniform(0, max(times))])
    return instance, known, plan, now


def _remove_breaks_and_bookings(fields):
    for vehicle in fields["vehicles"]:
        vehicle["breaks"] = []
    for request in fields["requests"]:
        request["booking"] = None


def with_requests(instance, requests):
    """Return the instance with these requests in place of its own."""
    return darpmip.Instance(**dict(instance) | {"requests": requests})


def travel_times(instance, route):
    """Return the travel time to each stop of the route from the stop before it."""
    vehicle = next(vehicle for vehicle in instance.vehicles if vehicle.id == route.vehicle)
    requests = {request.id: request for request in instance.requests}
    legs = zip(route.stops, instance.legs(vehicle, route.stops, requests), strict=True)
    return [stop.time - leg.departure(stop.time) for stop, leg in legs]


def route_cost(instance, vehicle, tour):
    """Return the oracle's cost of a tour, in traffic if the instance has any."""
    if not instance.travel.speed_profile:
        return oracle.route_cost(instance, vehicle, tour)
    return TrafficOracle(instance).route_cost(vehicle, tour)


def _arrival(instance, leaves, here, there):
    driving = instance.travel.between(here, there)[1]
    if not instance.travel.speed_profile:
        return leaves + driving
    return arrival(periods_of(instance), leaves, driving)


def fixed_stops(instance, route, now):
    """Return the stops that have begun by `now`, and the one for which the vehicle has left."""
    count = sum(stop.time <= now for stop in route.stops)
    if 0 < count < len(route.stops):
        departure = route.stops[count].time - travel_times(instance, route)[count]
        if departure < now - 1e-7:
            count += 1
    return route.stops[:count]


def tour_of(instance, stops):
    """Return the pickups and drop-offs among a route's stops as a tour."""
    n = len(instance.requests)
    number_of = {request.id: number for number, request in enumerate(instance.requests)}
    return tuple(number_of[s.request] + n * (s.kind == "dropoff") for s in stops if s.request)


def cost_from_now(instance, vehicle, fixed, tour, now):
    """Return the cost of a whole tour that goes on from the `fixed` stops, or else infinity.

    The past is stated as narrow windows, so that the ordinary oracle can schedule the tour.
    """
    n = len(instance.requests)
    fixed_tour = tour_of(instance, fixed)
    has_ended = fixed and fixed[-1].kind == "end"
    if tour[: len(fixed_tour)] != fixed_tour:
        return math.inf
    if has_ended and tour != fixed_tour:
        so_far = cost_from_now(instance, vehicle, fixed, fixed_tour, now)
        return so_far + _cost_of_going_out_again(instance, vehicle, fixed, tour, now)
    van = instance.vehicles[vehicle]
    opens, closes = van.shift or (0, 1e9)
    opens = fixed[0].time if fixed else max(opens, now)
    if fixed and van.max_duration:
        closes = min(closes, opens + van.max_duration)
    if opens > closes:
        return math.inf

    requests = list(instance.requests)

    def site(node):
        return requests[node].pickup if node < n else requests[node - n].dropoff

    def narrow_window(node, earliest, latest):
        old_earliest, old_latest = site(node).window or (0, math.inf)
        window = max(old_earliest, earliest), min(old_latest, latest)
        narrowed = site(node).model_copy(update={"window": window})
        kind = "pickup" if node < n else "dropoff"
        requests[node % n] = requests[node % n].model_copy(update={kind: narrowed})

    for node, visit in zip(fixed_tour, (visit for visit in fixed if visit.request), strict=True):
        narrow_window(node, visit.time - SLACK, visit.time + SLACK)
    # The vehicle cannot leave for its next stop before now.
    here = site(fixed_tour[-1]).at if fixed_tour else van.start
    if len(tour) > len(fixed_tour):
        next_node = tour[len(fixed_tour)]
        there = site(next_node)
        arrives = _arrival(instance, now, here, there.at) + there.setup * (here != there.at)
        narrow_window(next_node, arrives, math.inf)
    elif fixed and not has_ended and van.returns:
        back_at_depot = _arrival(instance, now, here, van.end)
        if back_at_depot > closes + SLACK:
            return math.inf
    vehicles = list(instance.vehicles)
    vehicles[vehicle] = van.model_copy(update={"shift": (opens, closes + SLACK)})
    narrowed = {"requests": tuple(requests), "vehicles": tuple(vehicles)}
    return route_cost(instance.model_copy(update=narrowed), vehicle, tour)


def _cost_of_going_out_again(instance, vehicle, fixed, tour, now):
    """Return the cost of the rest of a tour, as that of a new vehicle where the old one ended."""
    n = len(instance.requests)
    van = instance.vehicles[vehicle]
    fixed_tour = tour_of(instance, fixed)
    opens = max(now, fixed[-1].time)
    closes = min(van.shift[1] if van.shift else 1e9, fixed[0].time + (van.max_duration or 1e9))
    if opens > closes:
        return math.inf
    place = van.end if van.returns else instance.requests[fixed_tour[-1] - n].dropoff.at
    fields = {"start": place, "shift": (opens, closes), "max_duration": None, "fixed_cost": None}
    vehicles = list(instance.vehicles)
    vehicles[vehicle] = van.model_copy(update=fields)
    later = instance.model_copy(update={"vehicles": tuple(vehicles)})
    return route_cost(later, vehicle, tour[len(fixed_tour) :])


def continued(instance, route, fixed):
    """Return the stops with which `route` must begin, if those were `fixed` in the old plan."""
    if not fixed or fixed[-1].kind != "end" or len(route.stops) == len(fixed):
        return fixed
    vehicle = next(vehicle for vehicle in instance.vehicles if vehicle.id == route.vehicle)
    depot = darpmip.Visit(kind="depot", time=fixed[-1].time)
    return (*fixed[:-1], depot) if vehicle.returns else fixed[:-1]


def stop_times(plan):
    """Return the time of each stop, by its kind and its request."""
    return {(s.kind, s.request): s.time for route in plan.routes for s in route.stops}


def at(x, opens=None, closes=None):
    """Return a stop at position `x` on a line."""
    return darpmip.Stop(at=(x, 0), window=None if opens is None else (opens, closes))


def plan_on_the_line(instance, **stops):
    """Return a checked plan from each vehicle's stops, such as "0 +a:10 -a:20 40".

    The first and the last number are the times of the start and the end.
    """
    routes = []
    for vehicle, text in stops.items():
        start, *middle, end = text.split()
        visits = [darpmip.Visit(kind="start", time=float(start))]
        for word in middle:
            name, time = word[1:].split(":")
            kind = "pickup" if word[0] == "+" else "dropoff"
            visits.append(darpmip.Visit(kind=kind, request=name, time=float(time)))
        visits.append(darpmip.Visit(kind="end", time=float(end)))
        routes.append(darpmip.Route(vehicle=vehicle, stops=visits))
    cost = darpmip.check(instance, darpmip.Plan(objective=0, routes=routes)).objective
    plan = darpmip.Plan(objective=cost, routes=routes)
    assert darpmip.check(instance, plan).ok
    return plan


def trips_by_vehicle(plan):
    """Return the ids of each vehicle's requests in the order of boarding, as one text."""
    boarding = {
        route.vehicle: "".join(stop.request for stop in route.stops if stop.kind == "pickup")
        for route in plan.routes
    }
    return {vehicle: names for vehicle, names in boarding.items() if names}


def optimum_from_now(instance, fixed, now):
    """Return the least cost of any plan that keeps `fixed`, the fixed stops of each vehicle.

    All assignments and orders are tried. In the SARP, a request may be left unserved.
    """
    n = len(instance.requests)
    fleet = range(len(instance.vehicles))
    free_choices = [*fleet, None] if instance.problem == "sarp" else list(fleet)
    choices = [free_choices] * n
    for vehicle in fleet:
        for node in tour_of(instance, fixed[vehicle]):
            if node < n:
                choices[node] = [vehicle]

    @functools.cache
    def least_cost(vehicle, requests):
        if not requests:
            return 0.0
        tours = oracle.orders(requests, n)
        return min(cost_from_now(instance, vehicle, fixed[vehicle], tour, now) for tour in tours)

    def assignment_cost(vehicle_of):
        return sum(
            least_cost(vehicle, tuple(r for r in range(n) if vehicle_of[r] == vehicle))
            for vehicle in fleet
        )

    return min(map(assignment_cost, itertools.product(*choices)))
