"""The order of a booking's trips, where no `follows` states it. All places lie on a line."""

import pytest

import darpmip
from darpmip import Day, InputError, Instance
from darpmip.problem.instance import WAITING_FOR_CALL, SetAside
from support.days import at, plan_on_the_line, stop_times
from support.instances import trip, van

QUICK = {"iterations": 0, "workers": 1, "method": "heuristic"}
FLEET = [van("v"), van("w", (45, 0))]
OUT = trip("a", at(10, 100, 120), at(40), booking="x")
BACK = trip("b", at(40, 170, 190), at(10), booking="x")


def day_with_waiting(waiting, requests, now, **routes):
    entry = SetAside(id=waiting.id, reason=WAITING_FOR_CALL, request=waiting)
    instance = Instance(vehicles=FLEET, requests=requests, set_aside=[entry])
    return Day(instance, plan_on_the_line(instance, **routes), now)


def round_trip(now):
    instance = Instance(vehicles=FLEET, requests=[OUT, BACK])
    plan = plan_on_the_line(instance, v="100 +a:110 -a:140 180", w="170 +b:175 -b:205 240")
    return Day(instance, plan, now)


@pytest.mark.parametrize("door", [40, 41])
@pytest.mark.parametrize("ready", [20, 95, 115])
def test_a_waiting_return_comes_after_its_outward_trip_however_early_the_call(door, ready):
    waiting = trip("b", at(door), at(10), booking="x")
    day = day_with_waiting(waiting, [OUT], 10, v="100 +a:110 -a:140 180")
    for asked in ("b", *day.waiting):
        assert min(offer.pickup for offer in day.offer(asked, ready=ready)) == 140
    times = stop_times(day.preview(ready={"b": ready}, **QUICK).plan)
    assert (("pickup", "b") in times) == (ready == 115)
    assert times.get(("pickup", "b"), 140) >= times["dropoff", "a"]


def test_a_waiting_return_follows_the_outward_trip_that_has_no_other_return():
    waiting = trip("z", at(40), at(10), booking="x")
    again = trip("c", at(10, 300, 320), at(40), booking="x")
    route = "100 +a:110 -a:140 +b:170 -b:200 +c:300 -c:330 370"
    assert day_with_waiting(waiting, [OUT, BACK, again], 0, v=route).waiting[0].follows == "c"
    last = trip("d", at(40, 400, 420), at(10), booking="x")
    route = "100 +a:110 -a:140 +c:300 -c:330 +d:400 -d:430 440"
    assert day_with_waiting(waiting, [OUT, again, last], 0, v=route).waiting[0].follows == "a"


def test_a_waiting_trip_that_another_follows_is_no_return():
    back = BACK.model_copy(update={"follows": "z"})
    day = day_with_waiting(
        trip("z", at(10), at(40), booking="x"), [back], 0, w="170 +b:175 -b:205 240"
    )
    assert day.offer("z", ready=50)[0].pickup == 50


@pytest.mark.parametrize("ready", [{"b": 60}, {"a": 300}])
def test_a_call_cannot_turn_a_round_trip_around(ready):
    day = round_trip(50)
    with pytest.raises(
        InputError, match="trip b takes the rider of a back, but would come too soon"
    ):
        day.preview(ready=ready, **QUICK)
    assert not day.preview(ready={"a": 300, "b": 400}, **QUICK).plan.unserved
    assert not day.preview(ready={"b": 60}, cancelled=["a"], **QUICK).broken


@pytest.mark.parametrize(("now", "is_served"), [(100, True), (150, False)])
def test_a_new_outward_trip_does_not_put_off_its_planned_return(now, is_served):
    instance = Instance(vehicles=FLEET, requests=[BACK])
    day = Day(instance, plan_on_the_line(instance, w="170 +b:175 -b:205 240"), now)
    result = day.replan([trip("a", at(10, 100, 200), at(40), booking="x")], **QUICK)
    assert stop_times(result.plan)["pickup", "b"] == 175
    assert (not result.plan.unserved) == is_served
    assert is_served or result.plan.unserved[0].reason.endswith("since trip b follows it)")


def test_a_return_still_waits_when_an_unserved_trip_has_come_between():
    day = round_trip(120)
    day.replan([trip("c", at(40, 150, 160), at(41), booking="x", load=99)], **QUICK)
    times = stop_times(day.replan(late={"v": 45}, **QUICK).plan)
    assert times["pickup", "b"] == times["dropoff", "a"] == 185


def test_no_window_is_missed_for_an_order_that_the_first_plan_did_not_have():
    wide = trip("a", at(10, 100, 300), at(40), booking="x")
    instance = Instance(vehicles=FLEET, requests=[wide, BACK])
    plan = plan_on_the_line(instance, w="170 +b:175 -b:205 +a:205 -a:235 240")
    result = darpmip.solve(instance, start=plan, now=160, **QUICK)
    assert (result.broken, result.plan.routes) == ((), plan.routes)
