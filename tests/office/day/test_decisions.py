"""The dispatcher's say: moves, locks, previews and the price of a change. Places lie on a line."""

import pickle

import pytest

from darpmip import Day, InputError, Instance, StaleError
from support.days import at, plan_on_the_line, stop_times, trips_by_vehicle
from support.instances import trip, van

QUICK = {"iterations": 0, "workers": 1, "method": "heuristic"}
SEARCH = QUICK | {"iterations": 300}
# The far van serves a, which the near one could do for 60 less.
FLEET = [van("near"), van("far", (50, 0), capacity=1)]
TRIPS = [trip("a", at(10, 100, 110), at(20)), trip("b", at(5, 200, 210), at(0))]
INSTANCE = Instance(vehicles=FLEET, requests=TRIPS)
PLAN = plan_on_the_line(INSTANCE, near="195 +b:200 -b:205 205", far="60 +a:100 -a:110 140")


def test_a_preview_tells_the_cost_and_changes_nothing_until_it_is_adopted():
    day = Day(INSTANCE, PLAN, 0)
    proposal = day.preview(moves={"a": "near"}, **QUICK)
    assert (day.plan, proposal.added_cost, proposal.broken) == (PLAN, -50, ())
    assert str(proposal).startswith("Against the old plan, this saves 50.00.")
    changes = day.adopt(pickle.loads(pickle.dumps(proposal)))
    assert (changes.drivers, changes.riders) == (("near", "far"), ())
    assert (trips_by_vehicle(day.plan), day.locked_trips) == ({"near": "ab"}, ("a",))
    with pytest.raises(StaleError, match="the plan has changed"):
        day.adopt(proposal)


def test_a_proposal_lasts_until_it_would_change_the_past():
    day = Day(INSTANCE, PLAN, 0)
    proposal = day.preview(now=5, **SEARCH)
    for now in (2, 59):
        later = day.copy()
        later.now = now
        later.adopt(proposal)
        assert (later.now, trips_by_vehicle(later.plan)) == (now, {"near": "ab"})
    day.now = 61
    with pytest.raises(StaleError, match="the day has moved on"):
        day.adopt(proposal)


@pytest.mark.parametrize("lock", ["trips", "routes"])
def test_a_lock_lasts_until_it_is_lifted(lock):
    names = ["a" if lock == "trips" else "far"]
    day = Day(INSTANCE, PLAN, 0)
    day.replan(**{f"lock_{lock}": names}, **SEARCH)
    assert not day.replan(**SEARCH).changes
    offers = day.offer(trip("c", at(50, 300, 300), at(51)), within=0)
    assert offers[0].vehicle == ("far" if lock == "trips" else "near")
    day.replan(**{f"unlock_{lock}": names}, **SEARCH)
    assert trips_by_vehicle(day.plan) == {"near": "ab"}


def test_a_locked_route_keeps_its_order_and_takes_nobody_else():
    instance = Instance(
        vehicles=FLEET[:1], requests=[trip("a", at(9), at(10)), trip("b", at(1), at(2))]
    )
    day = Day(instance, plan_on_the_line(instance, near="5 +a:14 -a:15 +b:24 -b:25 27"), 0)
    result = day.replan([trip("c", at(3), at(4))], lock_routes=["near"], **SEARCH)
    assert trips_by_vehicle(day.plan) == {"near": "ab"}
    assert result.plan.unserved[0].reason == "every vehicle that may serve it has a locked route"
    day.replan(moves={"c": "near"}, **QUICK)
    assert (day.plan.unserved, day.locked_routes) == ((), ("near",))


@pytest.mark.parametrize("lock", [{"lock_trips": ["a"]}, {"lock_routes": ["far"]}])
def test_a_lock_makes_a_rider_a_little_late_but_never_unserved(lock):
    day = Day(INSTANCE, PLAN, 0)
    day.replan(**lock, **QUICK)
    late = day.preview(late={"far": 15}, **QUICK)
    assert stop_times(late.plan)["pickup", "a"] == 115
    assert late.newly_broken == (
        "vehicle far, stop 1 (pickup of request a): misses its window by 5",
    )
    for mishap in ({"late": {"far": 60}}, {"out_of_service": ["far"]}):
        proposal = day.preview(**mishap, **QUICK)
        assert (trips_by_vehicle(proposal.plan), proposal.broken) == ({"near": "ab"}, ())
        assert "is no longer locked" in proposal.changes.notes[0]


def test_a_move_displaces_only_whom_it_must():
    clash = trip("c", at(30, 100, 100), at(31))
    instance = Instance(vehicles=FLEET, requests=[*TRIPS, clash])
    plan = plan_on_the_line(
        instance, near="70 +c:100 -c:101 +b:200 -b:205 205", far="60 +a:100 -a:110 140"
    )
    day = Day(instance, plan, 0)
    assert trips_by_vehicle(day.preview(moves={"a": "near"}, **QUICK).plan) == {
        "near": "ab",
        "far": "c",
    }
    day.replan(lock_trips=["c"], **QUICK)
    crowded = day.preview(moves={"a": "near"}, **QUICK)
    assert (sorted(trips_by_vehicle(crowded.plan)["near"]), len(crowded.broken)) == (list("abc"), 1)


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"load": 2}, {}, "has room for 2 seats"),
        ({"vehicles": ["near"]}, {}, "only near may serve it"),
        ({}, {"out_of_service": ["far"]}, "that is out of service"),
        ({}, {"now": 199}, "the best placed vehicle, far, gets there 34 too late"),
        ({}, {"now": 201}, "b was picked up by near"),
    ],
)
def test_a_move_that_cannot_be_made_is_refused(fields, options, message):
    changed = trip("b", at(5, 200, 210), at(0), **fields)
    day = Day(Instance(vehicles=FLEET, requests=[TRIPS[0], changed]), PLAN, 0)
    with pytest.raises(InputError, match=message):
        day.replan(moves={"b": "far"}, **options, **QUICK)
    assert day.plan == PLAN


@pytest.mark.parametrize(("price", "is_changed"), [(0, True), (16, True), (17, False)])
def test_a_change_must_save_more_than_its_price(price, is_changed):
    # Two drivers get new sheets and one trip changes its vehicle, which saves 50.
    day = Day(INSTANCE, PLAN, 0, change_price=price)
    assert bool(day.replan(**SEARCH).changes) == is_changed
    assert day.replan(out_of_service=["far"], **SEARCH).feasible


def test_a_worthwhile_change_is_made_without_the_trifle_that_comes_with_it():
    trifle = trip("c", at(1, 300, 300), at(2))
    instance = Instance(vehicles=[*FLEET, van("third", (-1, 0))], requests=[*TRIPS, trifle])
    plan = plan_on_the_line(
        instance,
        near="195 +b:200 -b:205 205",
        far="60 +a:100 -a:110 140",
        third="298 +c:300 -c:301 304",
    )
    assert trips_by_vehicle(Day(instance, plan, 0).replan(**SEARCH).plan) == {"near": "abc"}
    priced = Day(instance, plan, 0, change_price=5).replan(**SEARCH)
    assert trips_by_vehicle(priced.plan) == {"near": "ab", "third": "c"}


def test_the_dispatcher_is_told_which_taxi_to_order_and_to_call_off():
    by_taxi = trip("a", at(10, 100, 110), at(20), outsourcing_cost=1)
    day = Day(Instance(vehicles=FLEET, requests=[by_taxi, TRIPS[1]]), PLAN, 0)
    proposal = day.preview(**SEARCH)
    assert (proposal.unserved, day.adopt(proposal).notes) == ((), ("Order a taxi for: a.",))
    assert day.copy().accept(day.offer("a")[0]).notes == ("Call off the taxi for: a.",)
    assert day.replan(cancelled=["a"], **QUICK).changes.notes == ("Call off the taxi for: a.",)
