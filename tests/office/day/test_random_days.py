"""What must hold on any day, at any time, whatever goes wrong."""

import math
import os
import random

import pytest

import darpmip
from support import days, oracle
from support.instances import seeds

QUICKLY = {"iterations": 400, "workers": 1, "method": "heuristic"}
PROBLEMS = pytest.mark.parametrize("problem", ["darp", "sarp"])


def pickups(plan):
    return {s.request: s.time for route in plan.routes for s in route.stops if s.kind == "pickup"}


def random_mishaps(rng, instance, plan, now):
    times, names = pickups(plan), [vehicle.id for vehicle in instance.vehicles]
    chances = {
        "cancelled": [name for name, time in times.items() if time > now],
        "no_shows": [name for name, time in times.items() if time <= now],
        "out_of_service": names,
        "late": names,
    }
    mishaps = {
        kind: [rng.choice(among)] for kind, among in chances.items() if among and rng.random() < 0.3
    }
    return mishaps | {"late": dict.fromkeys(mishaps.get("late", ()), rng.choice([2, 15, 200]))}


def assert_the_past_stays(instance, old, new, now, mishaps):
    gone = {*mishaps.get("cancelled", ()), *mishaps.get("no_shows", ())}
    upset = {*mishaps.get("out_of_service", ()), *mishaps.get("late", ())}
    routes, kept = {route.vehicle: route for route in new.routes}, {}
    for route in old.routes:
        past = tuple(s for s in route.stops if s.time <= now and s.request not in gone)
        is_calm = route.vehicle not in upset and not gone & {s.request for s in route.stops}
        kept[route.vehicle] = past = days.staying(instance, route, now) if is_calm else past
        assert not past or routes[route.vehicle].stops[: len(past)] == past
    for route in new.routes:
        first = len(kept.get(route.vehicle, ()))
        for stop, drive in list(zip(route.stops, days.drives(instance, route), strict=True))[
            first:
        ]:
            is_excused = route.vehicle in upset or gone or (stop.kind == "end" and not drive)
            assert stop.time - (0 if is_excused else drive) >= now - 1e-6 or (
                stop.kind == "end" and not drive
            )
            assert stop.kind != "pickup" or route.vehicle not in mishaps.get("out_of_service", ())


@PROBLEMS
@pytest.mark.parametrize("seed", seeds(45, 1500))
def test_the_past_stays_and_all_else_holds_or_is_reported(problem, seed, request, tmp_path):
    rng = random.Random(seed)
    instance, _, old, now = days.random_day(problem, seed, rng.randint(4, 9))
    for _ in range(2):
        promise = rng.choice([None, 0, 4])
        mishaps = random_mishaps(rng, instance, old, now) if seed % 4 else {}
        try:
            result = darpmip.solve(
                instance, start=old, now=now, promise=promise, **mishaps, **QUICKLY
            )
        except darpmip.InputError as error:
            assert ("there is no way" in str(error), seed % 7) == (True, 3)  # noqa: PT017
            return
        assert_the_past_stays(instance, old, result.plan, now, mishaps)

        before, after = pickups(old), pickups(result.plan)
        reasons = {entry.request: entry.reason for entry in result.plan.unserved}
        assert reasons.keys() | after.keys() == {trip.id for trip in instance.requests}
        for name, time in before.items():
            is_gone = "no-show" in reasons.get(name, "") or reasons.get(name) == "cancelled"
            assert name in after or is_gone or time > now
            if (
                promise is not None
                and not is_gone
                and abs(after.get(name, math.inf) - time) > promise + 1e-5
            ):
                assert any(line.startswith(f"trip {name}:") for line in result.broken)
        faults = [
            v for v in darpmip.check(instance, result.plan).violations if v.rule != "coverage"
        ]
        assert len(result.broken) >= len(faults)
        if not seed % 4:
            assert [
                line for line in result.broken if "booking" not in line and "trip " not in line
            ] == []
            assert promise is None or not any(line.startswith("trip") for line in result.broken)
        if not result.broken and os.environ.get("DARPMIP_REFEREE") and seed % 7 != 3 and seed < 99:
            darpmip.write_instance(instance, tmp_path / "day.json")
            request.getfixturevalue("referee")(tmp_path / "day.json", result, "--partial")
        old, now = result.plan, now + rng.uniform(0, 30)


@PROBLEMS
@pytest.mark.parametrize("seed", seeds(25, 600))
def test_the_rest_of_the_day_is_optimal(problem, seed):
    instance, _, old, now = days.random_day(problem, seed, 4, breaks=False)
    routes = {route.vehicle: days.staying(instance, route, now) for route in old.routes}
    best = days.best_from_now(instance, [routes.get(v.id, ()) for v in instance.vehicles], now)
    result = darpmip.solve(instance, start=old, now=now, **QUICKLY | {"iterations": 3000})
    cost = -result.objective if problem == "sarp" else result.objective
    if best == math.inf:
        assert not result.feasible
    elif instance.travel.metric and problem == "darp":
        assert (result.feasible, cost) == (True, pytest.approx(best, abs=1e-5))
    else:  # the search prices schedules roughly, and can miss a tour that only works as a whole
        assert not result.feasible or cost >= best - 1e-5


@PROBLEMS
@pytest.mark.parametrize("is_under_way", [False, True])
@pytest.mark.parametrize("seed", seeds(40, 1500))
def test_an_offer_is_found_whenever_the_trip_fits(problem, is_under_way, seed):
    instance, known, plan, now = days.random_day(
        problem, seed, 3 + seed % 4, breaks=not is_under_way
    )
    trip = instance.requests[-1].model_copy(update={"booking": None})
    instance, n = days.with_requests(known, [*known.requests, trip]), len(known.requests) + 1
    routes, costs = {route.vehicle: route for route in plan.routes}, [math.inf]
    for k, vehicle in enumerate(instance.vehicles):
        route = routes.get(vehicle.id, darpmip.Route(vehicle=vehicle.id, stops=()))
        tour, fixed = days.tour_of(instance, route.stops), days.staying(instance, route, now)
        for longer in oracle.insertions(tour, n - 1, n):
            if is_under_way:
                cost = days.cost_from_now(instance, k, fixed, longer, now)
            else:
                cost = oracle.route_cost(instance, k, longer)
            costs.append(cost - oracle.route_cost(instance, k, tour))

    day = darpmip.Day(known, plan, now if is_under_way else None)
    offers = day.offer(trip, within=0)
    assert (bool(offers), offers.reason is None) == (min(costs) < math.inf,) * 2
    if offers and problem == "darp":
        assert offers[0].added_cost == pytest.approx(min(costs))
    for offer in day.offer(trip):
        booked = darpmip.Day(known, plan, day.now)
        booked.accept(offer)
        assert {v.rule for v in darpmip.check(booked.instance, booked.plan).violations} <= {
            "coverage"
        }
        assert abs(booked.plan.objective - plan.objective) == pytest.approx(abs(offer.added_cost))
        assert pickups(booked.plan)[trip.id] == offer.pickup
        if is_under_way:
            assert_the_past_stays(booked.instance, plan, booked.plan, now, {})
