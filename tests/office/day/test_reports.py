"""What is reported during the day takes effect and lasts. All places lie on a line."""

import pytest

import darpmip
from darpmip import Arrival, Break, Day, InputError, Instance, StaleError
from darpmip.problem.instance import AFTER_NO_SHOW, CANCELLED, NO_SHOW, WAITING_FOR_CALL, SetAside
from support.days import at, plan_on_the_line, stop_times, trips_by_vehicle, with_requests
from support.instances import trip, van

QUICK = {"iterations": 0, "workers": 1, "method": "heuristic"}
OUT = trip("a", at(10, 100, 120), at(40, 0, 150), booking="x")
BACK = trip("b", at(40, 170, 190), at(10), booking="x")
ROUND_TRIP = Instance(vehicles=[van("v"), van("w", (45, 0))], requests=[OUT, BACK])
PLAN = plan_on_the_line(ROUND_TRIP, v="100 +a:110 -a:140 180", w="170 +b:175 -b:205 240")
WAITING = trip("b", at(40), at(10), booking="x", follows="a")
CALL = SetAside(id="b", reason=WAITING_FOR_CALL, request=WAITING)
WILL_CALL = Instance(vehicles=[van("v")], requests=[OUT], set_aside=[CALL])
WAY_OUT = plan_on_the_line(WILL_CALL, v="100 +a:110 -a:140 180")


def replan(instance, plan, now, **reports):
    return darpmip.solve(instance, start=plan, now=now, **QUICK, **reports)


def stops_of(plan):
    return [(stop.kind, stop.time) for stop in plan.routes[0].stops]


@pytest.mark.parametrize("now", [160, 250])
def test_a_van_that_is_home_or_on_its_way_goes_out_again(now):
    replanned = replan(WILL_CALL, WAY_OUT, now, ready={"b": 300}).plan
    day = Day(WILL_CALL, WAY_OUT, now)
    day.accept(day.offer("b", ready=300)[0])
    for plan in (replanned, day.plan):
        assert stops_of(plan)[3:] == [
            ("depot", 180),
            ("pickup", 300),
            ("dropoff", 330),
            ("end", 340),
        ]
        assert (plan.objective, darpmip.check(WILL_CALL, plan).ok) == (160, True)
        assert replan(WILL_CALL, plan, 290).plan.routes == plan.routes


@pytest.mark.parametrize(
    ("fields", "objective", "second_round"),
    [
        ({"shift": (0, 339)}, 80, []),
        ({"max_duration": 239}, 80, []),
        ({"max_trips": 1}, 80, []),
        ({"max_distance": 159}, 80, []),
        ({"max_distance": 160, "fixed_cost": 7}, 167, ["depot", "pickup"]),
        ({"duration_cost": 1}, 400, ["depot", "pickup"]),
        ({"breaks": [Break(window=(200, 210), duration=30)]}, 160, ["depot", "break"]),
        ({"breaks": [Break(window=(240, 245), duration=70)]}, 80, []),
        ({"breaks": [Break(within=120, duration=10)]}, 160, ["depot", "break"]),
        ({"breaks": [Break(within=110, duration=10)]}, 80, []),
    ],
)
def test_going_out_again_keeps_the_limits_of_the_whole_day(
    fields, objective, second_round, tmp_path, request
):
    instance = WILL_CALL.model_copy(update={"vehicles": (van("v", **fields),)})
    plan = plan_on_the_line(instance, v="100 +a:110 -a:140 180")
    result = replan(instance, plan, 250, ready={"b": 300})
    assert [kind for kind, _ in stops_of(result.plan)][3:5] == (second_round or ["end"])
    assert result.objective == pytest.approx(objective)
    assert bool(Day(instance, plan, 250).offer("b", ready=300, within=0)) == bool(second_round)
    if second_round:
        darpmip.write_instance(result.instance, tmp_path / "day.json")
        request.getfixturevalue("referee")(tmp_path / "day.json", result)


def test_the_wait_at_the_depot_is_paid_for_when_the_driver_is():
    paid = van("v", duration_cost=1)
    instance = WILL_CALL.model_copy(update={"vehicles": (paid, van("w", fixed_cost=120))})
    plan = plan_on_the_line(instance, v="100 +a:110 -a:140 180")
    soon, later = (replan(instance, plan, 180, ready={"b": time}).plan for time in (220, 300))
    assert trips_by_vehicle(soon) == {"v": "ab"}
    assert trips_by_vehicle(later) == {"v": "a", "w": "b"}


def test_a_van_that_does_not_return_drives_on_from_its_last_stop():
    instance = WILL_CALL.model_copy(update={"vehicles": (van("v", returns=False),)})
    plan = plan_on_the_line(instance, v="100 +a:110 -a:140 140")
    result = replan(instance, plan, 250, ready={"b": 250})
    assert stops_of(result.plan)[3:] == [("pickup", 250), ("dropoff", 280), ("end", 280)]


def test_a_delay_lasts_adds_up_and_can_be_taken_back():
    plan = PLAN
    for now, late, arrival in ((120, 20, 160), (121, 0, 160), (122, 5, 165), (123, -15, 150)):
        plan = replan(ROUND_TRIP, plan, now, late={"v": late}).plan
        assert stop_times(plan)["dropoff", "a"] == arrival
    with pytest.raises(InputError, match="expected minutes from -10 up"):
        replan(ROUND_TRIP, plan, 124, late={"v": -11})


def test_the_delay_of_a_van_that_has_not_left_lasts_for_offers_too():
    day = Day(ROUND_TRIP, PLAN, 90)
    stale = day.offer(trip("c", at(45, 91, 200), at(46), vehicles=["w"]))[0]
    day.replan(late={"w": 10}, **QUICK)
    day.replan(now=91, **QUICK)
    assert stop_times(day.plan)["pickup", "b"] == 185
    assert not day.offer(trip("c", at(45, 91, 179), at(46), vehicles=["w"]), within=0)
    with pytest.raises(StaleError):
        day.accept(stale)


@pytest.mark.parametrize(
    ("now", "late", "arrival"),
    [(120, 40, 180), (120, 200, 340), (110, 60, 200), (105, 45, 185)],
)
def test_a_return_waits_for_its_rider(now, late, arrival):
    result = replan(ROUND_TRIP, PLAN, now, late={"v": late})
    for plan in (result.plan, replan(ROUND_TRIP, result.plan, now + 1).plan):
        times = stop_times(plan)
        assert times["dropoff", "a"] == times["pickup", "b"] == arrival
    assert "b" in [change.request for change in result.changes.riders]
    assert result.changes.notes[0].startswith("b waits for its rider, who arrives on a only at")


def test_a_van_on_its_way_to_a_return_is_called_off_if_the_rider_is_held_up():
    plan = replan(ROUND_TRIP, PLAN, 120, late={"v": 34}).plan
    assert stop_times(replan(ROUND_TRIP, plan, 172, late={"v": 10}).plan)["pickup", "b"] == 184


def test_no_return_is_offered_before_its_rider_is_there():
    day = Day(WILL_CALL.model_copy(update={"vehicles": ROUND_TRIP.vehicles}), WAY_OUT, 100)
    offers = day.offer("b", ready=125)
    assert min(offer.pickup for offer in offers) == 140
    assert "still on" in day.offer("b", ready=105, within=0).reason


def test_a_late_arrival_pushes_the_later_stops_out_of_the_past():
    result = replan(ROUND_TRIP, PLAN, 141, arrivals=[Arrival("a", "pickup", "1:58")])
    assert stops_of(result.plan)[:3] == [("start", 100), ("pickup", 118), ("dropoff", 148)]
    assert (result.feasible, result.changes.drivers, result.changes.riders) == (True, ("v",), ())
    assert replan(ROUND_TRIP, result.plan, 142).plan.routes == result.plan.routes


def test_an_early_arrival_beats_the_travel_times_and_an_earlier_delay():
    day = Day(ROUND_TRIP, PLAN, 120)
    day.replan(late={"v": 30}, **QUICK)
    result = day.replan(now=135, arrivals=[("a", "dropoff", 134)], **QUICK)
    assert stops_of(day.plan)[1:3] == [("pickup", 110), ("dropoff", 134)]
    assert result.feasible
    assert day.offer(trip("c", at(40, 135, 135), at(41)))[0].vehicle == "v"


def test_a_cancelled_trip_breaks_nothing_and_the_rest_of_its_booking_is_explained():
    no_return = replan(ROUND_TRIP, PLAN, 50, cancelled=["b"])
    assert (no_return.feasible, darpmip.check(ROUND_TRIP, no_return.plan).ok) == (True, True)
    assert no_return.changes.notes == ("b is cancelled, so the rider of a has no trip back.",)
    for instance, reports in (
        (ROUND_TRIP, {"cancelled": ["a"]}),
        (in_the_sheet(CANCELLED), {}),
    ):
        result = replan(instance, PLAN, 50, **reports)
        assert result.changes.notes[0].startswith(
            "a is cancelled, but b is still planned for 02:55"
        )
        assert replan(instance, result.plan, 51).changes.notes == ()


def in_the_sheet(reason):
    """Return the round trip with its way out set aside for this reason."""
    aside = SetAside(id="a", reason=reason, request=trip("a", at(10), at(40), booking="x"))
    return Instance(vehicles=ROUND_TRIP.vehicles, requests=[BACK], set_aside=[aside])


@pytest.mark.parametrize("is_in_sheet", [False, True])
def test_a_no_show_drops_the_return_until_that_is_reinstated(is_in_sheet):
    instance = in_the_sheet(NO_SHOW) if is_in_sheet else ROUND_TRIP
    result = replan(instance, PLAN, 111, no_shows=[] if is_in_sheet else ["a"])
    assert result.changes.notes[0].startswith("a was a no-show, so b is dropped too")
    plan = replan(instance, result.plan, 112).plan
    assert plan.withdrawn["b"] == AFTER_NO_SHOW
    plan = replan(instance, plan, 113, reinstated=["b"]).plan
    assert ("pickup", "b") in stop_times(replan(instance, plan, 114).plan)


def test_a_waiting_trip_can_be_withdrawn_booked_and_unbooked():
    day = Day(WILL_CALL, WAY_OUT, 111)
    offer = day.offer("b", ready=150)[0]
    absent = day.copy()
    absent.replan(no_shows=["a"], **QUICK)
    absent.replan(**QUICK)
    assert (absent.waiting, day.waiting) == ((), (CALL.request,))
    absent.replan(reinstated=["a"], **QUICK)
    assert absent.waiting == day.waiting
    cancelled = day.copy()
    cancelled.replan(cancelled=["b"], **QUICK)
    with pytest.raises(StaleError):
        cancelled.accept(offer)
    day.accept(offer)
    assert day.waiting == ()
    day.replan(unbooked=["b"], **QUICK)
    assert (day.instance, day.plan.booked, day.plan.unserved) == (WILL_CALL, None, ())


def test_a_booked_trip_is_kept_or_else_named():
    day = Day(ROUND_TRIP, PLAN, 50)
    day.accept(day.offer(trip("c", at(20, 300, 320), at(30)))[0])
    kept = replan(ROUND_TRIP, day.plan, 60)
    assert (kept.plan.routes, len(kept.instance.requests)) == (day.plan.routes, 3)
    assert kept.changes.notes == ("Booked into the plan and kept, though not in the instance: c.",)
    lost = replan(ROUND_TRIP, day.plan.model_copy(update={"booked": None}), 60).changes
    assert [(change.request, change.new_time) for change in lost.riders] == [("c", None)]
    assert lost.notes[0].endswith("is dropped because the instance lacks it.")


def test_a_rider_whose_time_has_passed_is_offered_the_soonest_pickup():
    instance = with_requests(ROUND_TRIP, [OUT, BACK, trip("c", at(48, 10, 20), at(50))])
    result = replan(instance, PLAN, 70)
    (unserved,) = result.plan.unserved
    assert unserved.reason == "its time has passed; the soonest offer is 01:13 with w, 53 min late"
    for plan in (PLAN, result.plan):
        day = Day(instance, plan, 70)
        offer = day.offer("c")[0]
        assert (offer.pickup, offer.late) == (73, 53)
        assert str(offer).startswith("01:13 (53 min late) with w")
        day.accept(offer)
        assert replan(instance, day.plan, 71).feasible


def test_an_old_plan_may_be_too_quick_only_where_it_says_so():
    moved = with_requests(ROUND_TRIP, [trip("a", at(90), at(91)), BACK])
    plan = replan(ROUND_TRIP, PLAN, 120, late={"v": 20}).plan
    assert plan.replanned.broken[0].startswith("vehicle v,")
    with pytest.raises(InputError, match="v cannot have reached the pickup of a"):
        replan(moved, plan, 121)
    replanned = plan.replanned.model_copy(update={"too_quick": ("v",), "broken": ("other words",)})
    assert replan(moved, plan.model_copy(update={"replanned": replanned}), 121).broken


@pytest.mark.parametrize(
    ("reports", "message"),
    [
        ({"arrivals": [("a", "pickup", 121)]}, "still to come"),
        ({"arrivals": [("a", "arrival", 111)]}, 'expected a trip, "pickup" or "dropoff"'),
        ({"arrivals": [("b", "dropoff", 119)]}, "w first has the pickup of b"),
        ({"arrivals": [("a", "pickup", 115), ("a", "dropoff", 114)]}, "the times disagree"),
        ({"ready": {"a": 130}}, "a was picked up by v at 01:50"),
        ({"ready": {"b": "later"}}, "ready: expected minutes"),
        ({"ready": ["b"]}, "expected a dict"),
        ({"late": {"v": "5"}}, "expected minutes from 0 up"),
        ({"reinstated": ["b"]}, "neither cancelled nor a no-show"),
        ({"unbooked": ["b"]}, "was not booked into the plan"),
        ({"cancelled": ["b"], "moves": {"b": "v"}}, "is also among moves"),
        ({"change_price": -1}, "expected a number from 0 up"),
    ],
)
def test_a_report_that_makes_no_sense_is_refused(reports, message):
    with pytest.raises(InputError, match=message):
        replan(ROUND_TRIP, PLAN, 120, **reports)


@pytest.mark.parametrize(
    ("caller", "order"),
    [
        (trip("c", at(40, 150, 160), at(0)), "+a -a +c -c"),
        (trip("c", at(5), at(10)), "+c -c +a -a"),
    ],
)
def test_an_offer_makes_nobody_sit_while_another_boards(caller, order):
    offer = Day(WILL_CALL, WAY_OUT, 0).offer(caller)[0]
    signs = {"pickup": "+", "dropoff": "-"}
    assert " ".join(signs[s.kind] + s.request for s in offer.route.stops if s.request) == order
