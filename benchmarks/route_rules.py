"""Measures what route rules cost: in compilation, in the search's speed, and in a proof.

python benchmarks/route_rules.py SECONDS
"""

import math
import statistics
import sys
import time

import numpy as np

import darpmip
from darpmip import Instance, RouteRule, RouteStop

SEEDS = 3
PRIVATE_EVERY = 5  # Every so many requests, one is private.


def pickups_in_a_row(state: np.ndarray, stop: RouteStop) -> float:
    state[0] = state[0] + 1 if stop.is_pickup else 0
    return math.inf if state[0] > 2 else 0.0


def empty_driving(state: np.ndarray, stop: RouteStop) -> float:
    cost = 0.0 if state[0] else 0.5 * stop.distance
    state[0] += 1 if stop.is_pickup else -1
    return cost


def last_in_first_out(state: np.ndarray, stop: RouteStop) -> float:
    aboard = int(state[0])
    if stop.is_pickup:
        state[0], state[aboard + 1] = aboard + 1, stop.request
    elif not stop.is_end:
        if state[aboard] != stop.request:
            return math.inf
        state[0], state[aboard] = aboard - 1, 0
    return 0.0


def private(state: np.ndarray, stop: RouteStop) -> float:
    """Count the riders aboard, and the private ones among them."""
    if not stop.is_end:
        change = 1 if stop.is_pickup else -1
        state[0] += change
        state[1] += change * (stop.request % PRIVATE_EVERY == 0)
    return math.inf if state[0] > 1 and state[1] else 0.0


def no_stops_between(state: np.ndarray, stop: RouteStop) -> float:
    is_second_pickup = stop.is_pickup and state[0] > 0
    state[0] = stop.is_pickup
    return math.inf if is_second_pickup else 0.0


IN_A_ROW = RouteRule("two pickups in a row at most", pickups_in_a_row)
EMPTY_DRIVING = RouteRule("empty driving costs more", empty_driving)
LAST_IN_FIRST_OUT = RouteRule("last in, first out", last_in_first_out, size=10)
PRIVATE = RouteRule("private", private, size=2, survives_removal=True)
NO_STOPS_BETWEEN = RouteRule("no stops between", no_stops_between, survives_removal=True)


def with_vehicles(instance: Instance, **fields: object) -> Instance:
    vehicles = tuple(vehicle.model_copy(update=fields) for vehicle in instance.vehicles)
    return instance.model_copy(update={"vehicles": vehicles})


def with_private_rides(instance: Instance) -> Instance:
    requests = tuple(
        request.model_copy(update={"private": number % PRIVATE_EVERY == 0})
        for number, request in enumerate(instance.requests)
    )
    return instance.model_copy(update={"requests": requests})


def measure_compilation() -> None:
    """Print how long a small solve takes the first time that it meets a rule."""
    small = darpmip.generate(requests=5)
    darpmip.solve(with_vehicles(small, max_trips=9), method="exact", iterations=10, workers=1)
    for rule in (IN_A_ROW, EMPTY_DRIVING, LAST_IN_FIRST_OUT):
        began = time.monotonic()
        darpmip.solve(small, route_rules=[rule], method="exact", iterations=10, workers=1)
        print(f"first solve with {rule.name}: {time.monotonic() - began:.1f} s")


def measure_search(instances: dict[str, Instance], seconds: float) -> None:
    """Print the search's median rate on each instance, and its share of the rate on the first.

    The instances take turns, so that a change in the machine's speed affects them all.
    """
    rates: dict[str, list[float]] = {name: [] for name in instances}
    for instance in instances.values():  # This loads the kernels.
        darpmip.solve(instance, method="heuristic", iterations=1, workers=1)
    for seed in range(SEEDS):
        for name, instance in instances.items():
            options = {"time_limit": seconds, "seed": seed, "workers": 1}
            result = darpmip.solve(instance, method="heuristic", **options)
            rates[name].append(result.iterations / result.seconds if result.feasible else 0.0)
    medians = [statistics.median(each) for each in rates.values()]
    for name, median in zip(instances, medians, strict=True):
        print(f"{name}: {median:,.0f} iterations a second ({median / medians[0]:.0%})")


def measure_rules(seconds: float) -> None:
    day = darpmip.generate(requests=100)
    instances = {
        "no rule": day,
        "pickups in a row, and last in, first out": day.with_route_rules(
            [IN_A_ROW, LAST_IN_FIRST_OUT]
        ),
        "pickups in a row, and empty driving": day.with_route_rules([IN_A_ROW, EMPTY_DRIVING]),
        "last_in_first_out": with_vehicles(day, last_in_first_out=True),
        "max_distance and max_trips": with_vehicles(day, max_distance=200.0, max_trips=16),
    }
    measure_search(instances, seconds)


def measure_rules_of_the_kernels(seconds: float) -> None:
    """Compare two rules that the kernels know with the same rules written as route rules."""
    day = darpmip.generate(requests=100, vehicles=14)
    no_stops = Instance(**dict(day) | {"rules": {"max_stops_between": 0}})
    for known, rule in ((with_private_rides(day), PRIVATE), (no_stops, NO_STOPS_BETWEEN)):
        as_route_rule = day.with_route_rules([rule])
        measure_search({rule.name: known, "  as a route rule": as_route_rule}, seconds)


def measure_proofs() -> None:
    for seed in range(5):
        day = darpmip.generate(requests=12, seed=seed)
        result = darpmip.solve(
            day, route_rules=[LAST_IN_FIRST_OUT], method="exact", time_limit=10, workers=1
        )
        outcome = f"{result.status}, {result.objective:.2f}, {result.seconds:.1f} s"
        print(f"12 requests, seed {seed}: {outcome}")


if __name__ == "__main__":
    measure_compilation()
    measure_rules(float(sys.argv[1]))
    measure_rules_of_the_kernels(float(sys.argv[1]))
    measure_proofs()
