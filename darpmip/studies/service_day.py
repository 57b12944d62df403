"""A generated day of patient transport, with the operating rules that such a service has."""

import random
from typing import Any

from darpmip.problem.instance import Instance

TOWN = 16.0  # kilometres across
TRIPS_PER_VEHICLE = 13
VAN: dict[str, Any] = {
    "capacity": [{"seats": 8}, {"seats": 5, "wheelchairs": 1}, {"seats": 2, "wheelchairs": 2}]
}
KINDS: list[dict[str, Any]] = [VAN | {"skills": ["lift"]}, {"capacity": 4}]
SHIFTS = [((390, 930), (630, 750)), ((540, 1080), (750, 870))]  # and when the break may begin


def service_day(rng: random.Random, requests: int, vehicles: int | None) -> Instance:
    """People go from home to one of a few clinics and back. In kilometres and minutes."""

    def place() -> tuple[float, float]:
        return round(rng.triangular(0, TOWN), 3), round(rng.triangular(0, TOWN), 3)

    depot, clinics = place(), [place() for _ in range(3 + requests // 250)]
    trips: list[dict[str, Any]] = []
    while len(trips) < requests:
        trips += _out_and_back(rng, str(len(trips) // 2 + 1), place(), rng.choice(clinics))
    fleet = []
    for k in range(vehicles or 4 + requests // TRIPS_PER_VEHICLE):
        shift, lunch = SHIFTS[k // 2 % 2]
        day = {"start": depot, "shift": shift, "breaks": [{"window": lunch, "duration": 30}]}
        fleet.append({"id": f"{('van', 'car')[k % 2]}-{k // 2 + 1}"} | KINDS[k % 2] | day)
    return Instance.model_validate(
        {
            "travel": {"metric": "euclidean", "speed": 0.5},
            "rules": {"max_ride_factor": 1.5, "max_ride_extra": 20},
            "vehicles": fleet,
            "requests": trips[:requests],
        }
    )


def _out_and_back(
    rng: random.Random, name: str, home: tuple[float, float], clinic: tuple[float, float]
) -> list[dict[str, Any]]:
    wheelchair, dialysis = rng.random() < 0.15, rng.random() < 0.2
    stay = 240 if dialysis else rng.choice([45, 60, 90, 120])
    due = 15 * rng.randint(32, (1000 - stay) // 15)
    rider = {
        "booking": name,
        "load": {"wheelchairs": 1} if wheelchair else {"seats": 1 + (rng.random() < 0.15)},
        "needs": ["lift"] * wheelchair,
        "private": rng.random() < 0.02,
        "priority": 3 if dialysis else 1,
    }
    at_home, at_clinic = (
        {"at": at, "service": 4 if wheelchair else 1, "setup": 2} for at in (home, clinic)
    )
    arrives, leaves = {"window": (due - 30, due)}, {"window": (due + stay, due + stay + 30)}
    return [
        {"id": f"{name}-out", "pickup": at_home, "dropoff": at_clinic | arrives} | rider,
        {"id": f"{name}-back", "pickup": at_clinic | leaves, "dropoff": at_home} | rider,
    ]
