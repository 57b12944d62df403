"""Shuttles between a few doors, and a plain test for riders who could have got off sooner."""

import random

from darpmip import Instance, Stop
from support.instances import trip, van
from support.oracle import route_cost


def shuttle(seed, problem="darp", requests=10):
    """Riders between three doors, of whom some must be fetched at set times."""
    rng = random.Random(f"shuttle {seed}")
    doors = [(0, 0), (8, 0), (3, 7)]
    service = rng.choice([0, 1])
    trips = []
    for number in range(requests):
        here, there = rng.sample(doors, 2)
        opens = rng.randint(20, 15 * requests)
        pickup = Stop(at=here, window=(opens, opens + rng.choice([2, 15])), service=service)
        dropoff = Stop(at=there, service=service)
        kind = "parcel" if problem == "sarp" and number % 3 else "passenger"
        trips.append(trip(str(number), pickup, dropoff, max_ride=rng.choice([45, None]), kind=kind))
    vehicles = [van(name, capacity=8) for name in "abc"]
    return Instance(problem=problem, vehicles=vehicles, requests=trips)


def needless_riders(instance, plan):
    """The riders who pass their place, or sit there while others board, and need not.

    Each earlier position at that place is tried with the oracle. Stops that a replanned day has
    made, or is driving to, stay where they are.
    """
    n = len(instance.requests)
    numbers = {request.id: number for number, request in enumerate(instance.requests)}
    places = [r.pickup.at for r in instance.requests] + [r.dropoff.at for r in instance.requests]
    fleet = [vehicle.id for vehicle in instance.vehicles]
    found = []
    for route in plan.routes:
        stops = [stop for stop in route.stops if stop.request]
        tour = tuple(numbers[stop.request] + n * (stop.kind == "dropoff") for stop in stops)
        fixed = 1 + sum(s.time <= plan.replanned.now for s in stops) if plan.replanned else 0
        vehicle = fleet.index(route.vehicle)
        for off, dropoff in enumerate(tour):
            if dropoff < n:
                continue
            for at in range(max(tour.index(dropoff - n) + 1, fixed), off):
                is_there = places[dropoff] in (places[tour[at - 1]], places[tour[at]])
                waits = any(s < n or places[s] != places[dropoff] for s in tour[at:off])
                sooner = (*tour[:at], dropoff, *tour[at:off], *tour[off + 1 :])
                if is_there and waits:
                    old, new = (route_cost(instance, vehicle, each) for each in (tour, sooner))
                    if new <= old + 1e-9:
                        found.append(stops[off].request)
                        break
    return found
