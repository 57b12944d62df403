"""Seeded random instances; but for the DARPT, in kilometres and minutes after midnight."""

import math
import random
from collections.abc import Callable
from typing import get_args

from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.fields import LARGEST
from darpmip.problem.instance import (
    MAX_REQUESTS,
    MAX_VEHICLES,
    Instance,
    Request,
    Stop,
    Vehicle,
)
from darpmip.problem.rules import DarptRules
from darpmip.problem.travel import Travel
from darpmip.studies.service_day import service_day

Point = tuple[float, float]

TAXI_SPEED = 0.3216  # the 5.36 m/s of Li et al.
FULL_DAY_FROM = 60  # requests; from here on, a share-a-ride instance spans a working day


def generate(
    problem: Problem = "darp",
    *,
    requests: int = 30,
    vehicles: int | None = None,
    seed: int = 0,
    one_way: float | None = None,
    max_ride: float | None = None,
    min_transfer: float | None = None,
    realistic: bool = False,
) -> Instance:
    """A random instance; the same arguments give the same one. The fleet suits the demand.

    For "darpt", `one_way` is the share of requests from region A to B (0.5). `max_ride` (infinite
    for none) and `min_transfer` default to the paper's. A `realistic` "darp" is a day of patient
    transport, with operating rules.
    """
    if problem not in get_args(Problem):
        raise InputError(
            f"problem: expected one of {', '.join(get_args(Problem))}, not {problem!r}"
        )
    if not 0 <= requests <= MAX_REQUESTS:
        raise InputError(f"requests: expected 0 to {MAX_REQUESTS}, not {requests}")
    if vehicles is not None and not 1 <= vehicles <= MAX_VEHICLES:
        raise InputError(f"vehicles: expected 1 to {MAX_VEHICLES}, not {vehicles}")
    given = {"one_way": one_way, "max_ride": max_ride, "min_transfer": min_transfer}
    options = {name: value for name, value in given.items() if value is not None}
    for name, value in options.items():
        if problem != "darpt":
            raise InputError(f"{name}: only the problem darpt has it")
        if not 0 <= value <= (most := {"one_way": 1, "max_ride": math.inf}.get(name, LARGEST)):
            raise InputError(f"{name}: expected 0 to {most:g}, not {value}")
    if realistic and problem != "darp":
        raise InputError("realistic: only the problem darp has it")
    if realistic:
        return service_day(random.Random(seed), requests, vehicles)
    if problem == "darpt":
        return _darpt(random.Random(seed), requests, vehicles, options)
    return GENERATORS[problem](random.Random(seed), requests, vehicles)


def _darp(rng: random.Random, requests: int, vehicles: int | None) -> Instance:
    """Vans from one depot. Half of the riders must arrive on time, half leave on time."""

    def request(number: int) -> Request:
        opens = round(rng.uniform(480, 900))
        window, outbound = (opens, opens + 15), number % 2 == 1
        return Request(
            id=str(number),
            pickup=Stop(at=_in_square(rng, 20), window=None if outbound else window, service=3),
            dropoff=Stop(at=_in_square(rng, 20), window=window if outbound else None, service=3),
            load={"seats": 1 + (rng.random() < 0.2)},
            max_ride=60,
        )

    depot, seats = (10.0, 10.0), {"seats": 6.0}
    return Instance(
        vehicles=tuple(
            Vehicle(
                id=str(k),
                start=depot,
                end=depot,
                capacity=seats,
                shift=(360, 1020),
                max_duration=540,
            )
            for k in range(1, 1 + (vehicles or 2 + requests // 12))
        ),
        requests=tuple(request(number) for number in range(1, requests + 1)),
    )


def _sarp(rng: random.Random, requests: int, vehicles: int | None) -> Instance:
    """The settings of Li et al.'s first class (two hours), or of their third (a working day)."""
    full_day = requests >= FULL_DAY_FROM
    opens, closes = 540, 1020 if full_day else 660
    passengers = requests - requests // 3

    def request(number: int) -> Request:
        origin, destination = _in_town(rng), _in_town(rng)
        if number > passengers:
            pickup, dropoff = (Stop(at=at, window=(opens, closes)) for at in (origin, destination))
            return Request(id=str(number), pickup=pickup, dropoff=dropoff, kind="parcel")
        calls = round(rng.uniform(opens, closes - 60))
        return Request(
            id=str(number),
            pickup=Stop(at=origin, window=(calls, calls + 60)),
            dropoff=Stop(at=destination, window=(calls, calls + 90)),
            load={"seats": 3},
        )

    rank, hours = (5.0, 5.0), 10 if full_day else 2
    return Instance(
        problem="sarp",
        travel=Travel(metric="manhattan", speed=TAXI_SPEED),
        vehicles=tuple(
            Vehicle(id=str(k), start=rank, end=rank, capacity={"seats": 5}, max_duration=60 * hours)
            for k in range(1, 1 + (vehicles or max(2, requests // 30)))
        ),
        requests=tuple(request(number) for number in range(1, requests + 1)),
    )


def _darpdp(rng: random.Random, requests: int, vehicles: int | None) -> Instance:
    """Drivers who want to be somewhere within about two hours, and riders with short windows."""
    travel = Travel(metric="euclidean", speed=0.5)

    def taxi(number: int) -> Vehicle:
        due = round(rng.uniform(590, 615))
        return Vehicle(
            id=str(number),
            start=_in_town(rng),
            end=_in_town(rng),
            capacity={"seats": 3},
            shift=(480, due + 5),
            max_duration=120,
            arrive_by=due,
        )

    def request(number: int) -> Request:
        origin, destination, calls = _in_town(rng), _in_town(rng), round(rng.uniform(495, 570))
        direct = math.ceil(travel.between(origin, destination)[1])
        return Request(
            id=str(number),
            pickup=Stop(at=origin, window=(calls, calls + 10), service=0.5),
            dropoff=Stop(at=destination, window=(calls, calls + direct + 20), service=0.5),
            max_ride=max(30, direct + 10),
        )

    return Instance(
        problem="darpdp",
        travel=travel,
        vehicles=tuple(taxi(k) for k in range(1, 1 + (vehicles or 1 + requests // 7))),
        requests=tuple(request(number) for number in range(1, requests + 1)),
    )


def _darpt(
    rng: random.Random, requests: int, vehicles: int | None, options: dict[str, float]
) -> Instance:
    """The paper's classes, in its unit of both distance and time: two regions beside a hub.

    The paper gives no map and no capacity. Its plans have two or three trips when rides are
    unlimited, so capacity does not bind, and this map gives about its distances.
    """
    large = requests > 50
    max_ride = options.get("max_ride", 5000.0 if large else 2000.0)
    eastward = round(options.get("one_way", 0.5) * requests)
    fleet = vehicles or (
        4 if requests <= 6 else 10 if requests <= 50 else max(20, requests // 10 * 2)
    )

    def stop(region: str) -> Stop:
        east = rng.randint(10, 500) * (-1 if region == "A" else 1)
        return Stop(at=(east, rng.randint(-300, 300)), region=region)

    return Instance(
        problem="darpt",
        rules=DarptRules(
            hub=(0, 0), min_transfer=options.get("min_transfer", 250 if large else 100)
        ),
        vehicles=tuple(
            Vehicle(
                id=f"{'AB'[k % 2]}{k // 2 + 1}",
                region="AB"[k % 2],
                capacity={"seats": max(requests, 1)},
                max_duration=10_000,
            )
            for k in range(fleet)
        ),
        requests=tuple(
            Request(
                id=str(r + 1),
                pickup=stop("A" if r < eastward else "B"),
                dropoff=stop("B" if r < eastward else "A"),
                max_ride=max_ride if max_ride < math.inf else None,
            )
            for r in range(requests)
        ),
    )


def _in_square(rng: random.Random, side: float) -> Point:
    return round(rng.uniform(0, side), 3), round(rng.uniform(0, side), 3)


def _in_town(rng: random.Random) -> Point:
    """A place in a town ten kilometres across, more likely near its centre."""
    return round(rng.triangular(0, 10), 3), round(rng.triangular(0, 10), 3)


GENERATORS: dict[str, Callable[[random.Random, int, int | None], Instance]] = {
    "darp": _darp,
    "sarp": _sarp,
    "darpdp": _darpdp,
}
