"""`follows` and `same_vehicle_as` in replanning and offers."""

import random

import pytest

import darpmip
from darpmip import Day, InputError, Instance, StaleError
from support import days
from support.days import at, plan_on_the_line, stop_times, trips_by_vehicle
from support.instances import seeds, trip, van
from support.riding import shuttle

QUICK = {"iterations": 0, "workers": 1, "method": "heuristic"}
SEARCH = QUICK | {"iterations": 200}
FLEET = [van("v"), van("w", (45, 0))]
FIRST = trip("a", at(10, 100, 120), at(40))


def day_with(second, now, **stops):
    instance = Instance(vehicles=FLEET, requests=[FIRST, second])
    return Day(instance, plan_on_the_line(instance, **stops), now)


def day_of_the_first(now):
    instance = Instance(vehicles=FLEET, requests=[FIRST])
    return Day(instance, plan_on_the_line(instance, v="100 +a:110 -a:140 180"), now)


@pytest.mark.parametrize("now", [0, 120, 200])
def test_a_caller_who_follows_is_fetched_after_the_stay(now):
    day = day_of_the_first(now)
    second = trip("b", at(40), at(50), follows="a", stay=90)
    assert min(offer.pickup for offer in day.offer(second)) == 230
    assert day.replan([second], **SEARCH).feasible
    assert stop_times(day.plan)["pickup", "b"] >= 230


def test_a_follower_that_is_too_soon_is_refused_for_that_reason():
    day = day_of_the_first(120)
    second = trip("b", at(40, 150, 160), at(50), follows="a", stay=90)
    assert "too soon after the trip before" in day.offer(second).reason
    (unserved,) = day.replan([second], **QUICK).plan.unserved
    assert unserved.reason.endswith("(it has to wait for trip a until 03:50)")


def test_a_chain_of_new_trips_without_times_is_served_in_order():
    chain = [
        trip("d", at(9), at(3), follows="c", stay=100),
        trip("c", at(5), at(9), follows="b", stay=100),
        trip("b", at(3), at(5)),
    ]
    assert day_of_the_first(200).replan(chain, **SEARCH).feasible


def test_a_delay_puts_off_the_follower_by_its_stay():
    second = trip("b", at(40, 170, 190), at(50), follows="a", stay=30)
    day = day_with(second, 120, v="100 +a:110 -a:140 180", w="170 +b:175 -b:185 190")
    result = day.replan(late={"v": 25}, **QUICK)
    assert stop_times(day.plan)["pickup", "b"] == 195
    assert [line.endswith("misses its window by 5") for line in result.broken] == [True]


def test_a_new_leader_must_arrive_before_its_planned_follower():
    second = trip("b", at(40, 170, 190), at(50), follows="a", stay=50)
    waiting = {"id": "a", "reason": "waiting for a call", "request": trip("a", at(10), at(40))}
    instance = Instance(vehicles=FLEET, requests=[second], set_aside=[waiting])
    day = Day(instance, plan_on_the_line(instance, w="170 +b:175 -b:185 190"), 0)
    assert max(offer.dropoff for offer in day.offer("a", ready=80, count=9)) <= 125
    assert not day.offer("a", ready=96)
    (unserved,) = day.preview(ready={"a": 96}, **QUICK).plan.unserved
    assert unserved.reason.endswith("(it has to arrive by 02:05, since trip b follows it)")


@pytest.mark.parametrize("now", [0, 120, 200])
def test_a_partner_goes_by_the_same_vehicle_though_another_is_nearer(now):
    day = day_of_the_first(now)
    second = trip("b", at(45, 300, 320), at(46), same_vehicle_as="a")
    assert {offer.vehicle for offer in day.offer(second)} == {"v"}
    assert len(trips_by_vehicle(day.replan([second], **SEARCH).plan)) == 1
    assert not day.plan.unserved


def test_partners_move_together_until_the_first_is_picked_up():
    second = trip("b", at(45, 300, 320), at(46), same_vehicle_as="a")
    day = day_with(second, 0, v="100 +a:110 -a:140 +b:300 -b:301 347")
    offer = day.offer(trip("c", at(0, 500, 520), at(1), same_vehicle_as="b"))[0]
    for news in ({"moves": {"b": "w"}}, {"out_of_service": ["v"]}):
        proposal = day.preview(**news, **QUICK)
        assert (trips_by_vehicle(proposal.plan), proposal.broken) == ({"w": "ab"}, ())
    moved = day.copy()
    moved.adopt(proposal)
    with pytest.raises(StaleError):
        moved.accept(offer)

    (unserved,) = day.replan(now=120, out_of_service=["v"], **QUICK).plan.unserved
    assert unserved.reason == "must go by v, as trip a does, and that cannot serve it"
    day.replan(moves={"b": "w"}, **QUICK)
    (broken,) = day.replan(now=121, **QUICK).broken
    assert broken.endswith("request a goes by vehicle v")


def test_a_link_needs_the_trip_that_it_names():
    day = day_of_the_first(0)
    with pytest.raises(InputError, match="there is no request 'z'"):
        day.offer(trip("b", at(1), at(2), follows="z"))
    day.replan([trip("b", at(1), at(2)), trip("c", at(2), at(1), follows="b")], **QUICK)
    with pytest.raises(InputError, match="trip c refers to b"):
        day.replan(unbooked=["b"], **QUICK)


@pytest.mark.parametrize("now", [0, 120, 200])
@pytest.mark.parametrize("stay", [0, 20])
def test_a_day_goes_on_after_any_offer_for_a_follower(now, stay, tmp_path):
    day = day_of_the_first(now)
    offers = day.offer(trip("b", at(39), at(41), follows="a", stay=stay), count=4)
    assert offers
    files = tmp_path / "day.json", tmp_path / "plan.json"
    for offer in offers:
        booked = day.copy()
        booked.accept(offer)
        booked.save(*files)
        booked = Day(darpmip.read_instance(files[0]), darpmip.read_plan(files[1]))
        assert darpmip.check(booked.instance, booked.plan)
        assert booked.replan(now=now + 1, **QUICK).feasible


def test_an_offer_is_stale_once_the_trip_that_it_follows_is_unbooked():
    day = day_of_the_first(0)
    day.accept(day.offer(trip("b", at(10, 110, 120), at(40)))[0])
    offer = day.offer(trip("c", at(45, 300, 320), at(46), follows="b"))[0]
    day.replan(unbooked=["b"], **QUICK)
    assert (offer.vehicle, trips_by_vehicle(day.plan)) == ("w", {"v": "a"})
    with pytest.raises(StaleError):
        day.accept(offer)


def test_an_offer_is_stale_if_it_holds_up_the_leader_of_a_trip_booked_since():
    day = day_of_the_first(0)
    detour = day.offer(trip("c", at(20, 135, 136), at(30), vehicles=["v"]))[0]
    day.accept(day.offer(trip("b", at(40, 140, 141), at(45), follows="a", vehicles=["w"]))[0])
    with pytest.raises(StaleError):
        day.accept(detour)


def test_a_caller_cannot_close_a_circle_of_follows():
    chain = [trip("b", at(1), at(2), follows="z"), trip("c", at(2), at(3), follows="b")]
    waiting = {"id": "z", "reason": "waiting for a call"}
    instance = Instance(vehicles=FLEET, requests=[FIRST, *chain], set_aside=[waiting])
    day = Day(instance, plan_on_the_line(day_of_the_first(0).instance, v="100 +a:110 -a:140 180"))
    with pytest.raises(InputError, match="none can be first"):
        day.offer(trip("z", at(3), at(1), follows="c"))


@pytest.mark.parametrize("seed", seeds(10, 300))
def test_links_hold_on_a_random_day(seed):
    rng = random.Random(seed)
    instance = shuttle(seed, requests=7)
    requests = sorted(instance.requests, key=lambda request: request.pickup.window)
    for number in range(1, len(requests)):
        earlier = rng.choice(requests[:number]).id
        links = [{}, {"follows": earlier, "stay": rng.choice([0, 9])}, {"same_vehicle_as": earlier}]
        requests[number] = requests[number].model_copy(update=rng.choice(links))
    known = days.with_requests(instance, requests[:4])
    day = Day(known, darpmip.solve(known, **SEARCH).plan, 0)
    for caller in requests[4:]:
        day.now += rng.uniform(0, 25)
        if (offers := day.offer(caller)) and rng.random() < 0.5:
            day.accept(rng.choice(offers))
        else:
            assert not day.replan([caller], **SEARCH).broken
        assert {v.rule for v in darpmip.check(day.instance, day.plan).violations} <= {"coverage"}
    day.replan(late={route.vehicle: rng.choice([0, 12]) for route in day.plan.routes}, **SEARCH)
    broken = {v.rule for v in darpmip.check(day.instance, day.plan).violations}
    assert broken.isdisjoint({"follows", "same_vehicle_as"})
