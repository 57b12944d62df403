"""Replanning and offers around a rush hour. `test_random_days` has random days in traffic."""

import pytest

import darpmip
from darpmip import Instance
from support.days import at, plan_on_the_line, stop_times
from support.instances import trip, van
from support.traffic import with_profile

SEARCH = {"iterations": 50, "workers": 1, "method": "heuristic"}
RUSH_HOUR = [[60, 0.5], [120, 1]]


def test_an_offer_avoids_the_times_at_which_the_ride_would_be_too_long():
    instance = with_profile(Instance(vehicles=[van()], requests=[]), RUSH_HOUR)
    day = darpmip.Day(instance, darpmip.Plan(objective=0, routes=[]), now=10)
    offers = day.offer(trip("a", at(0, 40, 130), at(10), max_ride=15), within=0)
    assert [(offer.pickup, offer.dropoff) for offer in offers] == [(110, 125), (55, 70), (120, 130)]


def test_a_delay_grows_where_it_pushes_a_ride_into_the_rush_hour():
    instance = Instance(vehicles=[van()], requests=[trip("a", at(10, 50, 80), at(20))])
    instance = with_profile(instance, RUSH_HOUR)
    plan = plan_on_the_line(instance, van="40 +a:50 -a:60 100")
    result = darpmip.solve(instance, start=plan, now=45, late={"van": 5}, **SEARCH)
    times = stop_times(result.plan)
    assert [times["pickup", "a"], times["dropoff", "a"]] == pytest.approx([55, 70])


def test_slow_roads_that_begin_during_the_day_make_a_rider_aboard_late():
    instance = Instance(vehicles=[van()], requests=[trip("a", at(10, 50, 50), at(30, 0, 75))])
    plan = plan_on_the_line(instance, van="40 +a:50 -a:70 100")
    result = darpmip.solve(with_profile(instance, RUSH_HOUR), start=plan, now=55, **SEARCH)
    assert stop_times(result.plan)["dropoff", "a"] == pytest.approx(80)
    (broken,) = result.broken
    assert broken.endswith("misses its window by 5")
