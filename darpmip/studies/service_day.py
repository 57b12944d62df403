"""Generates a day of patient transport, with the operating rules that such a service has.

Riders go from home to one of a few clinics and back. Distances are in kilometres, and times in
minutes after midnight.
"""

import random
from typing import Any

from darpmip.problem.instance import Instance

Point = tuple[float, float]

TOWN_WIDTH = 16.0
REQUESTS_PER_VEHICLE = 13
REQUESTS_PER_EXTRA_CLINIC = 250

# The fields of each vehicle type. A van's seats fold away to make room for wheelchairs.
VEHICLE_TYPES: dict[str, dict[str, Any]] = {
    "van": {
        "capacity": [{"seats": 8}, {"seats": 5, "wheelchairs": 1}, {"seats": 2, "wheelchairs": 2}],
        "skills": ["lift"],
    },
    "car": {"capacity": 4},
}
# The fields of the early and the late shift
SHIFTS: list[dict[str, Any]] = [
    {"shift": (390, 930), "breaks": [{"window": (630, 750), "duration": 30}]},
    {"shift": (540, 1080), "breaks": [{"window": (750, 870), "duration": 30}]},
]

# Shares of the riders
WHEELCHAIR_SHARE = 0.15
DIALYSIS_SHARE = 0.2  # these riders stay for four hours, and have priority
ESCORT_SHARE = 0.15  # of those without a wheelchair
PRIVATE_SHARE = 0.02

SLOT = 15  # appointments begin on the quarter hour
FIRST_APPOINTMENT = 480
LAST_APPOINTMENT_END = 1000
WINDOW_WIDTH = 30


def service_day(rng: random.Random, requests: int, vehicles: int | None) -> Instance:
    """Return a random day. If `vehicles` is None, the fleet suits the number of requests."""
    depot = _random_place(rng)
    clinics = [_random_place(rng) for _ in range(3 + requests // REQUESTS_PER_EXTRA_CLINIC)]
    all_requests: list[dict[str, Any]] = []
    while len(all_requests) < requests:
        booking = str(len(all_requests) // 2 + 1)
        home = _random_place(rng)
        all_requests += _out_and_back(rng, booking, home, clinic=rng.choice(clinics))
    fleet_size = vehicles or 4 + requests // REQUESTS_PER_VEHICLE
    return Instance.model_validate(
        {
            "travel": {"metric": "euclidean", "speed": 0.5},
            "rules": {"max_ride_factor": 1.5, "max_ride_extra": 20},
            "vehicles": [_vehicle(index, depot) for index in range(fleet_size)],
            "requests": all_requests[:requests],
        }
    )


def _random_place(rng: random.Random) -> Point:
    """Return a place in the town, more likely near its centre."""
    return round(rng.triangular(0, TOWN_WIDTH), 3), round(rng.triangular(0, TOWN_WIDTH), 3)


def _vehicle(index: int, depot: Point) -> dict[str, Any]:
    """Return a vehicle's fields. The fleet is pairs of a van and a car, on alternating shifts."""
    pair, position = divmod(index, 2)
    type_name = ("van", "car")[position]
    shift = SHIFTS[pair % len(SHIFTS)]
    return {"id": f"{type_name}-{pair + 1}", "start": depot, **VEHICLE_TYPES[type_name], **shift}


def _out_and_back(
    rng: random.Random, booking: str, home: Point, clinic: Point
) -> list[dict[str, Any]]:
    """Return the fields of a rider's two requests: to an appointment, and home after it."""
    wheelchair = rng.random() < WHEELCHAIR_SHARE
    dialysis = rng.random() < DIALYSIS_SHARE
    stay = 240 if dialysis else rng.choice([45, 60, 90, 120])
    begins = SLOT * rng.randint(FIRST_APPOINTMENT // SLOT, (LAST_APPOINTMENT_END - stay) // SLOT)
    ends = begins + stay
    if wheelchair:
        load = {"wheelchairs": 1}
    else:
        has_escort = rng.random() < ESCORT_SHARE
        load = {"seats": 2 if has_escort else 1}
    rider = {
        "booking": booking,
        "load": load,
        "needs": ["lift"] if wheelchair else [],
        "private": rng.random() < PRIVATE_SHARE,
        "priority": 3 if dialysis else 1,
    }
    durations = {"service": 4 if wheelchair else 1, "setup": 2}
    at_home = {"at": home, **durations}
    arrival = {"at": clinic, "window": (begins - WINDOW_WIDTH, begins), **durations}
    departure = {"at": clinic, "window": (ends, ends + WINDOW_WIDTH), **durations}
    return [
        {"id": f"{booking}-out", "pickup": at_home, "dropoff": arrival, **rider},
        {"id": f"{booking}-back", "pickup": departure, "dropoff": at_home, **rider},
    ]
