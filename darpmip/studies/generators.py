"""Generates random instances of the four problems. The same seed gives the same instance.

The problems are the dial-a-ride problem (DARP), the share-a-ride problem (SARP), the DARP with
drivers who have their own destinations (DARPDP), and the DARP with transfers at a hub (DARPT).
Distances are in kilometres and times in minutes after midnight, except in the DARPT, which has one
unit for both.
"""

import math
import random
from typing import get_args

from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.fields import MAX_VALUE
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

TAXI_SPEED = 0.3216  # kilometres a minute, which is the 5.36 m/s of Li et al. (2016)
MIN_FULL_DAY_REQUESTS = 60  # a SARP with fewer requests spans two hours, not a working day
MAX_SMALL_DARPT_REQUESTS = 50  # a DARPT with more requests has the limits of the large class
MAX_DARPT_OPTIONS = {"one_way": 1, "max_ride": math.inf, "min_transfer": MAX_VALUE}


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
    """Return a random instance. The same arguments give the same instance.

    Args:
        vehicles: The size of the fleet; by default one that suits the number of requests.
        one_way: For "darpt", the share of the requests that go from region A to B; 0.5 by default.
        max_ride: For "darpt", the ride limit, or infinity for none; by default the paper's.
        min_transfer: For "darpt", the least time to change vehicles; by default the paper's.
        realistic: For "darp", whether to make a day of patient transport, with operating rules.
    """
    _require_valid_problem_and_size(problem, requests, vehicles)
    given = {"one_way": one_way, "max_ride": max_ride, "min_transfer": min_transfer}
    darpt_options = {name: value for name, value in given.items() if value is not None}
    _require_valid_darpt_options(problem, darpt_options)
    if realistic and problem != "darp":
        raise InputError("realistic: only the problem darp has it")

    rng = random.Random(seed)
    if realistic:
        return service_day(rng, requests, vehicles)
    if problem == "darpt":
        return _darpt(rng, requests, vehicles, darpt_options)
    generator = {"darp": _darp, "sarp": _sarp, "darpdp": _darpdp}[problem]
    return generator(rng, requests, vehicles)


def _require_valid_problem_and_size(problem: Problem, requests: int, vehicles: int | None) -> None:
    if problem not in get_args(Problem):
        raise InputError(
            f"problem: expected one of {', '.join(get_args(Problem))}, not {problem!r}"
        )
    if not 0 <= requests <= MAX_REQUESTS:
        raise InputError(f"requests: expected 0 to {MAX_REQUESTS}, not {requests}")
    if vehicles is not None and not 1 <= vehicles <= MAX_VEHICLES:
        raise InputError(f"vehicles: expected 1 to {MAX_VEHICLES}, not {vehicles}")


def _require_valid_darpt_options(problem: Problem, options: dict[str, float]) -> None:
    for name, value in options.items():
        if problem != "darpt":
            raise InputError(f"{name}: only the problem darpt has it")
        if not 0 <= value <= MAX_DARPT_OPTIONS[name]:
            raise InputError(f"{name}: expected 0 to {MAX_DARPT_OPTIONS[name]:g}, not {value}")


def _darp(rng: random.Random, requests: int, vehicles: int | None) -> Instance:
    """Return a DARP with vans from one depot.

    Half of the requests are outbound, with a window at the drop-off. The others have one at the
    pickup. One request in five is for two riders.
    """

    def request(number: int) -> Request:
        opens = round(rng.uniform(480, 900))
        window = (opens, opens + 15)
        outbound = number % 2 == 1
        return Request(
            id=str(number),
            pickup=Stop(at=_in_square(rng, 20), window=None if outbound else window, service=3),
            dropoff=Stop(at=_in_square(rng, 20), window=window if outbound else None, service=3),
            load={"seats": 2 if rng.random() < 0.2 else 1},
            max_ride=60,
        )

    depot = (10.0, 10.0)
    fleet_size = vehicles or 2 + requests // 12
    return Instance(
        vehicles=tuple(
            Vehicle(
                id=str(k),
                start=depot,
                end=depot,
                capacity={"seats": 6.0},
                shift=(360, 1020),
                max_duration=540,
            )
            for k in range(1, fleet_size + 1)
        ),
        requests=tuple(request(number) for number in range(1, requests + 1)),
    )


def _sarp(rng: random.Random, requests: int, vehicles: int | None) -> Instance:
    """Return a SARP with the settings of Li et al. (2016), in an invented town.

    A small instance follows their first class (two hours), and a large one their third (a working
    day). A third of the requests are parcels.
    """
    full_day = requests >= MIN_FULL_DAY_REQUESTS
    opens = 540
    closes = 1020 if full_day else 660
    passengers = requests - requests // 3

    def request(number: int) -> Request:
        origin, destination = _in_town(rng), _in_town(rng)
        if number > passengers:
            pickup, dropoff = (Stop(at=at, window=(opens, closes)) for at in (origin, destination))
            return Request(id=str(number), pickup=pickup, dropoff=dropoff, kind="parcel")
        earliest = round(rng.uniform(opens, closes - 60))
        return Request(
            id=str(number),
            pickup=Stop(at=origin, window=(earliest, earliest + 60)),
            dropoff=Stop(at=destination, window=(earliest, earliest + 90)),
            load={"seats": 3},
        )

    depot = (5.0, 5.0)
    hours = 10 if full_day else 2
    fleet_size = vehicles or max(2, requests // 30)
    return Instance(
        problem="sarp",
        travel=Travel(metric="manhattan", speed=TAXI_SPEED),
        vehicles=tuple(
            Vehicle(
                id=str(k), start=depot, end=depot, capacity={"seats": 5}, max_duration=60 * hours
            )
            for k in range(1, fleet_size + 1)
        ),
        requests=tuple(request(number) for number in range(1, requests + 1)),
    )


def _darpdp(rng: random.Random, requests: int, vehicles: int | None) -> Instance:
    """Return a DARPDP whose drivers are due at their own destinations after about two hours."""
    travel = Travel(metric="euclidean", speed=0.5)
    fleet_size = vehicles or min(1 + requests // 7, MAX_VEHICLES)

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
        origin, destination = _in_town(rng), _in_town(rng)
        earliest = round(rng.uniform(495, 570))
        direct_time = math.ceil(travel.between(origin, destination)[1])
        return Request(
            id=str(number),
            pickup=Stop(at=origin, window=(earliest, earliest + 10), service=0.5),
            dropoff=Stop(
                at=destination, window=(earliest, earliest + direct_time + 20), service=0.5
            ),
            max_ride=max(30, direct_time + 10),
        )

    return Instance(
        problem="darpdp",
        travel=travel,
        vehicles=tuple(taxi(k) for k in range(1, fleet_size + 1)),
        requests=tuple(request(number) for number in range(1, requests + 1)),
    )


def _darpt(
    rng: random.Random, requests: int, vehicles: int | None, options: dict[str, float]
) -> Instance:
    """Return a DARPT like the classes of its paper, with region A west of the hub and B east of it.

    The paper gives no map and no capacity. Its plans have two or three trips when rides are
    unlimited, so capacity does not bind. The map here gives about the paper's distances.
    """
    large = requests > MAX_SMALL_DARPT_REQUESTS
    max_ride = options.get("max_ride", 5000.0 if large else 2000.0)
    min_transfer = options.get("min_transfer", 250 if large else 100)
    eastward = round(options.get("one_way", 0.5) * requests)  # the requests from A to B
    fleet_size = vehicles or _darpt_fleet_size(requests)

    def stop(region: str) -> Stop:
        east = rng.randint(10, 500) * (-1 if region == "A" else 1)
        return Stop(at=(east, rng.randint(-300, 300)), region=region)

    return Instance(
        problem="darpt",
        rules=DarptRules(hub=(0, 0), min_transfer=min_transfer),
        vehicles=tuple(
            Vehicle(
                id=f"{'AB'[k % 2]}{k // 2 + 1}",
                region="AB"[k % 2],
                capacity={"seats": max(requests, 1)},
                max_duration=10_000,
            )
            for k in range(fleet_size)
        ),
        requests=tuple(
            Request(
                id=str(index + 1),
                pickup=stop("A" if index < eastward else "B"),
                dropoff=stop("B" if index < eastward else "A"),
                max_ride=max_ride if max_ride < math.inf else None,
            )
            for index in range(requests)
        ),
    )


def _darpt_fleet_size(requests: int) -> int:
    """Return the default number of vehicles, which is even so that both regions get half."""
    if requests <= 6:
        return 4
    if requests <= MAX_SMALL_DARPT_REQUESTS:
        return 10
    return min(max(20, requests // 10 * 2), MAX_VEHICLES)


def _in_square(rng: random.Random, side: float) -> Point:
    return round(rng.uniform(0, side), 3), round(rng.uniform(0, side), 3)


def _in_town(rng: random.Random) -> Point:
    """Return a place in a town ten kilometres across, more likely near its centre."""
    return round(rng.triangular(0, 10), 3), round(rng.triangular(0, 10), 3)
