"""What a plan carries beyond its instance: booked trips, withdrawals and stops at the depot."""

import darpmip
from darpmip import Instance, Plan, Route, Stop, Visit
from darpmip.problem.booked_trips import record_bookings, with_booked_trips, without_booking
from darpmip.problem.instance import CANCELLED, WAITING_FOR_CALL, SetAside
from support.instances import trip, van

TRIPS = [trip("a", (1, 0), (4, 0), booking="x"), trip("b", (4, 0), (1, 0), booking="x")]
DAY = Instance(vehicles=[van()], requests=TRIPS)
NO_PLAN = Plan(objective=0, routes=())


def plan_of(objective, *stops, **fields):
    visits = [Visit(kind=kind, request=name, time=time) for kind, name, time in stops]
    return Plan(objective=objective, routes=[Route(vehicle="van", stops=visits)], **fields)


def broken_rules(plan, instance=DAY):
    return {violation.rule for violation in darpmip.check(instance, plan).violations}


OUT = [("start", None, 0), ("pickup", "a", 1), ("dropoff", "a", 4)]
BACK = [("pickup", "b", 20), ("dropoff", "b", 23), ("end", None, 24)]


def test_a_stop_at_the_depot_is_driven_to_with_nobody_aboard():
    assert broken_rules(plan_of(16, *OUT, ("depot", None, 8), *BACK)) == set()
    assert broken_rules(plan_of(16, *OUT, ("depot", None, 7), *BACK)) == {"travel"}
    aboard = plan_of(10, *OUT[:2], ("depot", None, 2), ("dropoff", "a", 6), *BACK)
    assert broken_rules(aboard) == {"pairing"}


def test_only_a_replanned_day_can_withdraw_a_trip():
    stops = [*OUT, ("end", None, 8)]
    unserved = [{"request": "b", "reason": CANCELLED}]
    assert broken_rules(plan_of(8, *stops, unserved=unserved)) == {"booking", "coverage"}
    assert broken_rules(plan_of(8, *stops, unserved=unserved, replanned={"now": 0})) == set()


def test_a_reported_arrival_may_beat_the_travel_time():
    stops = [*OUT[:2], ("dropoff", "a", 3), *BACK]
    arrivals = [Visit(kind="dropoff", request="a", time=3)]
    assert broken_rules(plan_of(8, *stops)) == {"travel"}
    assert broken_rules(plan_of(8, *stops, replanned={"now": 3, "arrivals": arrivals})) == set()


def test_a_booked_trip_finds_its_places_in_another_matrix():
    def with_places(*coordinates):
        times = [[1.0] * len(coordinates)] * len(coordinates)
        travel = {"time": times, "coordinates": coordinates}
        return Instance(travel=travel, vehicles=[van(at=0)], requests=[])

    plan = record_bookings(with_places((1, 1), (2, 2)), NO_PLAN, [trip("n", 0, 1)])
    (moved,) = with_booked_trips(with_places((2, 2), (3, 3), (1, 1)), plan).requests
    assert (moved.pickup.at, moved.dropoff.at) == (2, 0)
    assert with_booked_trips(with_places((2, 2), (3, 3)), plan).requests == ()


def test_the_instance_has_the_last_word_and_a_booking_can_be_taken_back():
    def with_pickup(window):
        return trip("a", Stop(at=(1, 0), window=window))

    def day(*requests, reason=None):
        aside = [SetAside(id="a", reason=reason, request=trip("a"))] if reason else None
        return Instance(vehicles=[van()], requests=requests, set_aside=aside)

    booked = with_pickup((0, 9))
    for before in (day(), day(with_pickup((0, 5))), day(reason=WAITING_FOR_CALL)):
        plan = record_bookings(before, NO_PLAN, [booked])
        assert with_booked_trips(before, plan) == day(booked)
        assert without_booking(day(booked), plan.booked[0]) == before
        for edited in (day(with_pickup((2, 3))), day(reason=CANCELLED)):
            assert with_booked_trips(edited, plan) == edited
