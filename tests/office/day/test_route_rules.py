"""Route rules, built in or a user's, hold in replanning and offers and count the whole day."""

import math
import random

import pytest

import darpmip
from darpmip import Day, Instance
from support import days, oracle
from support.days import at, plan_on_the_line
from support.instances import awkward, seeds, trip, van
from support.route_rules import (
    EMPTY_DRIVING,
    PICKUPS_IN_A_ROW,
    route_rule_cost,
    users_rules,
    with_built_in_rules,
)

QUICK = {"iterations": 0, "workers": 1, "method": "heuristic"}
SEARCH = QUICK | {"iterations": 300}


@pytest.mark.parametrize(
    ("vehicle", "fields", "rules", "cause"),
    [
        ({"max_trips": 2}, {}, {}, "max_trips"),
        ({"max_distance": 61}, {}, {}, "max_distance"),
        ({"last_in_first_out": True}, {}, {}, "last_in_first_out"),
        ({}, {"group": "school"}, {}, "group"),
        ({}, {"apart_from": ["a"]}, {}, "apart_from"),
        ({}, {}, {"max_stops_between": 2}, "max_stops_between"),
        ({}, {}, {}, PICKUPS_IN_A_ROW.name),
    ],
)
def test_an_offer_and_a_replanning_name_the_same_rule(vehicle, fields, rules, cause):
    aboard = [trip("a", at(1), at(30, 0, 30), group="clinic"), trip("b", at(2), at(29))]
    instance = Instance(vehicles=[van("v", capacity=3, **vehicle)], requests=aboard, rules=rules)
    instance = instance.with_route_rules([PICKUPS_IN_A_ROW] * (cause == PICKUPS_IN_A_ROW.name))
    day = Day(instance, plan_on_the_line(instance, v="0 +a:1 +b:2 -b:29 -a:30 60"), 1.5)
    caller = trip("c", at(10, 10, 10), at(40), **fields)
    offers = day.offer(caller, within=0)
    assert not offers
    assert cause in offers.reason
    assert [entry.reason for entry in day.replan([caller], **QUICK).plan.unserved] == [
        offers.reason
    ]


def test_the_first_offer_is_the_cheapest_with_the_costs_of_a_rule():
    vehicles = [van("idle", (40, 0), distance_cost=0.1), van("near", (5, 0))]
    instance = Instance(vehicles=vehicles, requests=[trip("a", at(5), at(6))])
    instance = instance.with_route_rules([EMPTY_DRIVING])
    day = Day(instance, plan_on_the_line(instance, near="10 +a:10 -a:11 12"), 0)
    offer = day.offer(trip("c", at(5, 50, 50), at(10)))[0]
    assert (offer.vehicle, offer.added_cost) == ("near", 8)  # "idle" would drive for only 7.
    assert day.replan([offer.trip], **SEARCH).objective == 3.5 + 8


def assert_the_rules_hold(instance, plan):
    vehicles = [vehicle.id for vehicle in instance.vehicles]
    for route in plan.routes:
        if all(stop.kind != "depot" for stop in route.stops):  # The oracle knows no such stop.
            tour = days.tour_of(instance, route.stops)
            assert route_rule_cost(instance, vehicles.index(route.vehicle), tour) < math.inf
    assert {v.rule for v in darpmip.check(instance, plan).violations} <= {"coverage"}


def random_day(seed):
    """Return a day with rules, the part of it that is planned, and the plan."""
    instance = with_built_in_rules(awkward("darp", seed, 5, loose=True), seed)
    instance = instance.with_route_rules(users_rules(seed))
    names = {request.id for request in instance.requests[:4]}
    planned = tuple(
        r.model_copy(update={"apart_from": tuple(names.intersection(r.apart_from))})
        for r in instance.requests[:4]
    )
    known = instance.model_copy(update={"requests": planned})
    instance = instance.model_copy(update={"requests": (*planned, instance.requests[4])})
    return instance, known, darpmip.solve(known, **SEARCH).plan


@pytest.mark.parametrize("seed", seeds(12, 300))
def test_an_offer_is_made_whenever_the_rules_allow_it(seed):
    instance, known, plan = random_day(seed)
    tours = {route.vehicle: days.tour_of(instance, route.stops) for route in plan.routes}
    fits = any(
        oracle.route_cost(instance, number, longer) < math.inf
        for number, vehicle in enumerate(instance.vehicles)
        for longer in oracle.insertions(tours.get(vehicle.id, ()), 4, 5)
    )
    assert bool(Day(known, plan).offer(instance.requests[4], within=0)) == fits

    last = max((route.stops[-1].time for route in plan.routes), default=9.0)
    day = Day(known, plan, random.Random(seed).uniform(0, last))
    for offer in day.offer(instance.requests[4]):
        booked = day.copy()
        booked.accept(offer)
        assert_the_rules_hold(booked.instance, booked.plan)
        assert booked.plan.objective == pytest.approx(plan.objective + offer.added_cost)
    result = day.replan(instance.requests[4:], promise=1000, **SEARCH)
    assert_the_rules_hold(instance, result.plan)


@pytest.mark.parametrize("seed", seeds(8, 300))
def test_a_rule_that_a_mishap_breaks_is_reported(seed):
    instance, known, plan = random_day(seed)
    rng = random.Random(seed)
    pickups = [stop for route in plan.routes for stop in route.stops if stop.kind == "pickup"]
    day = Day(known, plan, rng.uniform(0, max((stop.time for stop in pickups), default=9.0)))
    vehicle = rng.choice(instance.vehicles).id
    mishaps = [{"late": {vehicle: 20}}, {"out_of_service": [vehicle]}]
    mishaps += [{"no_shows" if s.time <= day.now else "cancelled": [s.request]} for s in pickups]
    for trips, mishap in ((instance.requests[4:], rng.choice(mishaps)), ((), {})):
        result = day.replan(trips, **mishap, **SEARCH)
        faults = [v for v in darpmip.check(instance, day.plan).violations if v.rule != "coverage"]
        assert len(result.broken) >= len(faults)
        assert result.feasible == darpmip.check(instance, day.plan).ok
