"""Replanning and offers on random days, compared with their definitions and with brute force."""

import math
import os
import random
import re

import pytest

import darpmip
from darpmip.problem.instance import AFTER_NO_SHOW
from support import days, oracle
from support.instances import seeds

SHORT_SEARCH = {"iterations": 400, "workers": 1, "method": "heuristic"}
PROBLEMS = pytest.mark.parametrize("problem", ["darp", "sarp"])


def pickup_times(plan):
    return {s.request: s.time for route in plan.routes for s in route.stops if s.kind == "pickup"}


def random_disruptions(rng, instance, plan, now):
    """Return arguments for `solve` that report up to one disruption of each kind."""
    times = pickup_times(plan)
    vehicles = [vehicle.id for vehicle in instance.vehicles]
    candidates = {
        "cancelled": [name for name, time in times.items() if time > now],
        "no_shows": [name for name, time in times.items() if time <= now],
        "out_of_service": vehicles,
        "late": vehicles,
    }
    disruptions = {}
    for kind, names in candidates.items():
        if names and rng.random() < 0.3:
            disruptions[kind] = [rng.choice(names)]
    disruptions["late"] = dict.fromkeys(disruptions.get("late", ()), rng.choice([2, 15, 200]))
    return disruptions


def assert_the_past_stays(instance, old, new, now, disruptions):
    """Assert that the new plan keeps the old plan's fixed stops, and adds nothing before `now`."""
    withdrawn = {*disruptions.get("cancelled", ()), *disruptions.get("no_shows", ())}
    if disruptions.get("no_shows"):
        withdrawn.update(name for name, reason in new.withdrawn.items() if reason == AFTER_NO_SHOW)
    out_of_service = disruptions.get("out_of_service", ())
    disrupted = {*out_of_service, *disruptions.get("late", ())}
    new_routes = {route.vehicle: route for route in new.routes}
    fixed_counts = {}
    for route in old.routes:
        if route.vehicle in disrupted or withdrawn & {stop.request for stop in route.stops}:
            fixed = tuple(s for s in route.stops if s.time <= now and s.request not in withdrawn)
        else:
            fixed = days.fixed_stops(instance, route, now)
        fixed = fixed and days.continued(instance, new_routes[route.vehicle], fixed)
        fixed_counts[route.vehicle] = len(fixed)
        assert not fixed or new_routes[route.vehicle].stops[: len(fixed)] == fixed
    for route in new.routes:
        legs = list(zip(route.stops, days.travel_times(instance, route), strict=True))
        may_have_left = route.vehicle in disrupted or withdrawn
        for stop, travel_time in legs[fixed_counts.get(route.vehicle, 0) :]:
            # A driver who had ended may have had a break since.
            stays_in_place = stop.kind in ("end", "break") and not travel_time
            begins = stop.time if may_have_left else stop.time - travel_time
            assert stays_in_place or begins >= now - 1e-6
            assert stop.kind != "pickup" or route.vehicle not in out_of_service


def assert_broken_promises_are_reported(instance, old, result, now, promise):
    new_times = pickup_times(result.plan)
    reasons = {entry.request: entry.reason for entry in result.plan.unserved}
    assert reasons.keys() | new_times.keys() == {request.id for request in instance.requests}
    for name, old_time in pickup_times(old).items():
        if "no-show" in reasons.get(name, "") or reasons.get(name) == "cancelled":
            continue
        assert name in new_times or old_time > now
        moved_by = abs(new_times.get(name, math.inf) - old_time)
        if promise is not None and moved_by > promise + 1e-5:
            assert any(line.startswith(f"trip {name}:") for line in result.broken)


@PROBLEMS
@pytest.mark.parametrize("seed", seeds(45, 1500))
def test_the_past_stays_and_all_else_holds_or_is_reported(problem, seed, request, tmp_path):
    rng = random.Random(seed)
    instance, _, old, now = days.random_day(problem, seed, rng.randint(4, 9))
    is_disrupted = seed % 4 != 0
    for _ in range(2):
        promise = rng.choice([None, 0, 4])
        disruptions = random_disruptions(rng, instance, old, now) if is_disrupted else {}
        try:
            result = darpmip.solve(
                instance, start=old, now=now, promise=promise, **disruptions, **SHORT_SEARCH
            )
        except darpmip.InputError as error:
            assert "there is no way" in str(error)  # noqa: PT017
            assert days.has_missing_roads(seed)
            return
        assert_the_past_stays(instance, old, result.plan, now, disruptions)
        assert_broken_promises_are_reported(instance, old, result, now, promise)
        violations = [
            v for v in darpmip.check(instance, result.plan).violations if v.rule != "coverage"
        ]
        assert len(result.broken) >= len(violations)
        if not is_disrupted:
            assert [
                line for line in result.broken if "booking" not in line and "trip " not in line
            ] == []
            assert promise is None or not any(line.startswith("trip") for line in result.broken)
        suits_referee = not result.broken and not days.has_missing_roads(seed) and seed < 99
        if suits_referee and os.environ.get("DARPMIP_REFEREE"):
            # The referee knows nothing of withdrawals, so those trips leave their bookings.
            requests = [
                r.model_copy(update={"booking": None}) if r.id in result.plan.withdrawn else r
                for r in instance.requests
            ]
            darpmip.write_instance(days.with_requests(instance, requests), tmp_path / "day.json")
            request.getfixturevalue("referee")(tmp_path / "day.json", result, "--partial")
        old = result.plan
        now += rng.uniform(0, 30)


@PROBLEMS
@pytest.mark.parametrize("seed", seeds(25, 600))
def test_the_remaining_day_is_optimal(problem, seed):
    instance, _, old, now = days.random_day(problem, seed, 4, breaks=False)
    routes = {route.vehicle: days.fixed_stops(instance, route, now) for route in old.routes}
    best = days.optimum_from_now(instance, [routes.get(v.id, ()) for v in instance.vehicles], now)
    result = darpmip.solve(instance, start=old, now=now, **SHORT_SEARCH | {"iterations": 3000})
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
    if instance.ride_limit(trip) == math.inf:  # Or else short rides would go before cheap ones.
        trip = trip.model_copy(update={"max_ride": 10_000.0})
    instance = days.with_requests(known, [*known.requests, trip])
    n = len(instance.requests)
    routes = {route.vehicle: route for route in plan.routes}
    costs = [math.inf]  # what each possible insertion adds
    for number, vehicle in enumerate(instance.vehicles):
        route = routes.get(vehicle.id, darpmip.Route(vehicle=vehicle.id, stops=()))
        tour = days.tour_of(instance, route.stops)
        fixed = days.fixed_stops(instance, route, now)
        for longer in oracle.insertions(tour, n - 1, n):
            if is_under_way:
                cost = days.cost_from_now(instance, number, fixed, longer, now)
            else:
                cost = days.route_cost(instance, number, longer)
            costs.append(cost - days.route_cost(instance, number, tour))

    day = darpmip.Day(known, plan, now if is_under_way else None)
    offers = day.offer(trip, within=0)
    fits = min(costs) < math.inf
    assert bool(offers) == fits
    assert (offers.reason is None) == fits
    if offers and problem == "darp":
        assert offers[0].added_cost == pytest.approx(min(costs))
    for offer in day.offer(trip):
        booked = darpmip.Day(known, plan, day.now)
        booked.accept(offer)
        assert {v.rule for v in darpmip.check(booked.instance, booked.plan).violations} <= {
            "coverage"
        }
        assert abs(booked.plan.objective - plan.objective) == pytest.approx(abs(offer.added_cost))
        assert pickup_times(booked.plan)[trip.id] == offer.pickup
        if is_under_way:
            assert_the_past_stays(booked.instance, plan, booked.plan, now, {})


def random_decisions(rng, day):
    """Return arguments for `Day.preview` with an actual arrival, a move or a lock."""
    vehicles = [vehicle.id for vehicle in day.instance.vehicles]
    visits = [stop for route in day.plan.routes for stop in route.stops if stop.request]
    past = [stop for stop in visits if stop.time <= day.now]
    future = [stop.request for stop in visits if stop.kind == "pickup" and stop.time > day.now]
    choices = [{"lock_routes": [rng.choice(vehicles)]}, {"back_in_service": vehicles}]
    if past:
        stop = rng.choice(past)
        time = rng.uniform(max(0, stop.time - 3), day.now)
        choices += [{"arrivals": [(stop.request, stop.kind, time)]}] * 2
    if future:
        name = rng.choice(future)
        choices += [{"moves": {name: rng.choice(vehicles)}}] * 2
        choices += [{"lock_trips": [name]}, {"ready": {name: day.now + 5}}]
    return rng.choice(choices)


def orders_of(plan):
    return {r.vehicle: [(s.kind, s.request) for s in r.stops if s.request] for r in plan.routes}


@PROBLEMS
@pytest.mark.parametrize("seed", seeds(14, 700))
def test_nothing_that_was_reported_or_decided_is_forgotten(problem, seed, tmp_path):
    rng = random.Random(seed)
    instance, known, plan, now = days.random_day(problem, seed, rng.randint(5, 9))
    day = darpmip.Day(known, plan, now / 2, rng.choice([None, 4]), rng.choice([0, 1]))
    callers = list(instance.requests[len(known.requests) :])
    withdrawn = set()
    for _ in range(4):
        day.now += rng.uniform(0, now / 3)
        if callers and (offers := day.offer(callers.pop())):
            day.accept(offers[-1])
        old, old_fixed = day.plan, day.fixed_stops
        news = random_disruptions(rng, day.instance, old, day.now)
        if rng.random() < 0.6:
            news = random_decisions(rng, day)
        try:
            proposal = day.preview(**news, **SHORT_SEARCH | {"iterations": rng.choice([0, 100])})
        except darpmip.InputError as error:
            assert re.search("cannot be moved|there is no way|^arrivals|^ready", str(error))  # noqa: PT017
            continue
        assert day.plan == old
        day.adopt(proposal)

        times, orders = days.stop_times(day.plan), orders_of(day.plan)
        withdrawn.update(news.get("cancelled", ()), news.get("no_shows", ()))
        assert withdrawn <= day.plan.withdrawn.keys()
        for name, kind, time in news.get("arrivals", ()):
            assert times[kind, name] == time
        locked = day.plan.replanned.locked_trips or {}
        assert news.get("moves", {}).items() <= locked.items()
        assert all(("pickup", name) in orders[vehicle] for name, vehicle in locked.items())
        for vehicle in () if news.keys() & {"moves", "ready"} else day.locked_routes:
            was = [stop for stop in orders_of(old).get(vehicle, []) if stop in times]
            assert orders.get(vehicle, []) == was
        if "arrivals" not in news:
            for stop in (stop for stops in old_fixed.values() for stop in stops):
                if stop.request not in (None, *withdrawn) and stop.time <= day.now:
                    assert times[stop.kind, stop.request] == stop.time

        # From the plan's file and the first instance alone, a later replanning knows as much.
        darpmip.write_plan(day.plan, tmp_path / "plan.json")
        saved = darpmip.read_plan(tmp_path / "plan.json")
        again = darpmip.solve(known, start=saved, now=day.now, **SHORT_SEARCH | {"iterations": 0})
        assert again.instance.requests == day.instance.requests
        assert again.plan.withdrawn == day.plan.withdrawn
        assert again.plan.replanned.out_of_service == day.plan.replanned.out_of_service
        for delay in day.plan.replanned.delays or ():
            route = next((r for r in again.plan.routes if r.vehicle == delay.vehicle), None)
            later = (s for s in (route.stops if route else ()) if s.request and s.time > day.now)
            assert all(stop.time >= delay.until - 1e-6 for stop in later)
