"""Instances whose limits are met exactly or missed by a hair, and an oracle with a tolerance."""

import random
from unittest import mock

import darpmip
from support import hub, oracle
from support.instances import awkward, changed, random_tour

# By how much the planted plan misses a limit. The checker allows 1e-5 for each limit and each leg.
MISSES = (0, 0, 0, 3e-6, 8e-6, 1e-5, 1.5e-5, 2e-5, 2.5e-5, 3.5e-5, 4.5e-5, 6.5e-5, 1.5e-4)


def optimum_within(instance, tolerance):
    """The result of `oracle.optimum` if every window, limit and leg may be missed by so much."""
    earliest_times, least = oracle.earliest_times, oracle.least_cost

    def eased(windows, gaps):
        return (
            [(opens - tolerance, closes + tolerance) for opens, closes in windows],
            [(i, j, gap - tolerance) for i, j, gap in gaps],
        )

    with mock.patch.multiple(
        oracle,
        earliest_times=lambda *limits: earliest_times(*eased(*limits)),
        least_cost=lambda prices, *limits: least(prices, *eased(*limits)),
    ):
        return oracle.optimum(instance)


def hub_optimum_within(instance, tolerance):
    """The result of `hub.optimum` with that tolerance. The turns at the hub get none."""

    def earliest_times(windows, lags):
        return oracle.earliest_times(
            [(opens - tolerance, closes + tolerance) for opens, closes in windows],
            [(i, j, lag - tolerance * (lag != 0 or j == i + 1)) for i, j, lag in lags],
        )

    with mock.patch.object(hub, "earliest_times", earliest_times):
        return hub.optimum(instance)


def hub_with_a_planted_tie(seed):
    """A tiny instance with a hub, whose limits are cut to the times of a good plan."""
    rng = random.Random(f"hub tie {seed}")
    miss = rng.choice(MISSES)
    instance = hub.roomy_hub(seed, 2)
    if seed % 2:
        instance = hub.with_hub_rules(instance, seed)
    plan = darpmip.solve(instance, method="heuristic", iterations=20, workers=1).plan
    times = {(stop.request, stop.kind): stop.time for route in plan.routes for stop in route.stops}
    spans = {route.vehicle: (route.stops[0].time, route.stops[-1].time) for route in plan.routes}

    def just_short_of(time):
        return max(time - miss * rng.choice([0, 1, 1]), 1e-3)

    def plant(fields):
        fields["vehicles"] = [vehicle for vehicle in fields["vehicles"] if vehicle["id"] in spans]
        for vehicle in fields["vehicles"]:
            leaves, returns = spans[vehicle["id"]]
            vehicle["shift"] = [leaves, max(leaves, just_short_of(returns + rng.choice([0, 9])))]
            if rng.random() < 0.4:
                vehicle["max_duration"] = just_short_of(returns - leaves)
        for request in fields["requests"]:
            if (request["id"], "pickup") in times and rng.random() < 0.6:
                ride = times[request["id"], "dropoff"] - times[request["id"], "pickup"]
                request["max_ride"] = just_short_of(ride - request["pickup"]["service"])

    return changed(instance, plant)


def with_a_planted_tie(problem, seed):
    """A tiny instance with decimal times, whose limits are cut to the times of a random plan."""
    rng = random.Random(f"tie {problem} {seed}")
    n = rng.choice([1, 2, 3, 3])
    miss = rng.choice(MISSES)

    def in_decimals(fields):
        if matrix := fields["travel"]["time"]:
            matrix[:] = [[round(1.1 * time, 1) for time in row] for row in matrix]
        for request in fields["requests"]:
            request.update(max_ride=None, load={"seats": 1})
            for end in ("pickup", "dropoff"):
                request[end].update(window=None, service=rng.choice([0, 0.7, 1.3]))
        for vehicle in fields["vehicles"]:
            vehicle.update(capacity={"seats": 3}, max_duration=None)
        if problem == "sarp":
            fields["rules"].update(parcel_fare=20, passenger_fare=20, max_stops_between=4)
        if problem == "darp" and rng.random() < 0.3:
            fields["rules"].update(duration_weight=0.5, excess_ride_weight=rng.choice([0, 1]))

    instance = changed(awkward(problem, seed, requests=n), in_decimals)

    def just_short_of(time):
        return max(round(time, 10) - miss * rng.choice([0, 1, 1]), 1e-3)

    def plant(fields):
        owners = [rng.choice(fields["vehicles"]) for _ in range(n)]
        for vehicle in fields["vehicles"]:
            tour = random_tour(rng, [r for r in range(n) if owners[r] is vehicle], n)
            leaves = time = round(rng.uniform(1, 9), 1)
            here, boarded = vehicle["start"], {}
            for stop in tour:
                request = fields["requests"][stop % n]
                site = request["pickup" if stop < n else "dropoff"]
                time += instance.travel.between(here, site["at"])[1]
                if rng.random() < 0.15:
                    time = round(time + 3.3, 1)
                    site["window"] = [time, time + 5]
                elif rng.random() < 0.3:
                    site["window"] = [0, just_short_of(time)]
                if stop >= n and (ride := time - boarded.pop(stop - n)) and rng.random() < 0.6:
                    request["max_ride"] = just_short_of(ride)
                here, time = site["at"], time + site["service"]
                if stop < n:
                    boarded[stop] = time
                elif problem == "darp" and not boarded and rng.random() < 0.2:
                    vehicle["breaks"].append({"window": [0, just_short_of(time)], "duration": 9.4})
                    time += 9.4
            time += instance.travel.between(here, vehicle["end"])[1]
            vehicle["shift"] = [leaves, max(leaves, just_short_of(time + rng.choice([0, 0, 9])))]
            if rng.random() < 0.4:
                vehicle["max_duration"] = just_short_of(time - leaves)

    return changed(instance, plant)
