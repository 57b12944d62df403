"""Test the fields `follows`, `stay` and `same_vehicle_as` that a sheet's trips get."""

import pytest

import darpmip
from darpmip import InputError
from support.sheets import fleet_sheet, sheet, two_legs

DIRECT = 9.31  # the minutes that each trip of these sheets takes


def link_of(request):
    return request.follows, request.stay


@pytest.mark.parametrize(
    ("header", "outward", "back", "link"),
    [
        ("pickup_time,booking", ",P1", "12:00,P1", ("x", 0)),
        ("pickup_time,booking", "9:00,P1", "9:30,P1", ("x", 0)),
        ("pickup_time,booking", "9:00,P1", "14:00,P1", (None, 0)),
        ("appointment,pickup_time,booking", "9:00,,P1", ",9:10,P1", (None, 0)),
        ("pickup_time,booking,Appt Length", "9:00,P1,60", "10:30,P1,", ("x", 60)),
        ("pickup_time,booking,stay", "9:00,P1,", "10:30,P1,1:00", ("x", 60)),
        ("pickup_time,After Trip,Stay (h)", "9:00,,", "14:00,X,0.5", ("x", 30)),
        ("follows", "-", "x", ("x", 0)),
    ],
)
def test_a_return_is_linked_if_stated_or_if_the_windows_overlap(
    read, caplog, header, outward, back, link
):
    x, y = read(two_legs(header, outward, back)).requests
    assert (link_of(x), link_of(y), caplog.text) == ((None, 0), link, "")


def test_a_return_after_a_known_stay_is_fetched_soon_after_it(read):
    _, back = read(sheet("pickup_time,round_trip,Appt Length", "9:00,yes,60")).requests
    assert link_of(back) == ("a", 60)
    assert back.pickup.window == pytest.approx((0, 555 + DIRECT + 60 + 30), abs=0.01)


def test_the_plan_keeps_the_order_although_the_other_is_shorter(read):
    fleet = "id,start_lat,start_lon,seats\nvan,52.37,4.89,4"  # It stands at the return's pickup.
    instance = read(two_legs("booking,stay", "P1,", "P1,45"), fleet)
    plan = darpmip.solve(instance, iterations=20, workers=1).plan
    times = {(stop.request, stop.kind): stop.time for stop in plan.routes[0].stops}
    assert times["y", "pickup"] >= times["x", "dropoff"] + 45 - 1e-6


@pytest.mark.parametrize(
    ("header", "outward", "back", "warning"),
    [
        (
            "pickup_time,booking,stay",
            "9:00,P1,",
            "9:10,P1,60",
            "y is timed too early, since after x it cannot begin before 09:54; both are planned",
        ),
        ("pickup_time,follows", "14:00,", "9:00,x", "before 13:54; they cannot both be served"),
        (
            "appointment,pickup_time,booking",
            "9:00-12:00,,P1",
            ",10:00,P1",
            "y is timed before the appointment of x is over at 12:00",
        ),
    ],
)
def test_a_return_that_is_too_early_is_named_with_both_rows(
    read, caplog, header, outward, back, warning
):
    read(two_legs(header, outward, back))
    (message,) = caplog.messages
    assert "rows 2, 3: " in message
    assert warning in message


@pytest.mark.parametrize(
    ("trips", "partners"),
    [
        (sheet("return_time,Same Driver?", "11:00,yes", "11:00,no"), [None, "a", None, None]),
        (two_legs("pickup_time,booking,same_vehicle", "9:00,P1,", "11:00,P1,Y"), [None, "x"]),
        (sheet("Same Vehicle", "", "A"), [None, "a"]),
    ],
)
def test_one_vehicle_for_two_trips(read, trips, partners):
    instance = read(trips, fleet_sheet("wheelchairs", "0", "0"))
    assert [request.same_vehicle_as for request in instance.requests] == partners


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        (sheet("follows", "", "zed"), "row 3, column follows: there is no trip 'zed'"),
        (sheet("follows", "A"), "row 2, column follows: 'A' is this trip itself"),
        (sheet("follows", "c", "a", "b"), "row 2, column follows: leads in a circle through row 4"),
        (
            sheet("follows,return_time", "b,11:00", "a-return,"),
            "row 2, column follows: leads in a circle through row 3",
        ),
    ],
)
def test_a_bad_link_is_named_with_its_place(read, caplog, trips, message):
    with pytest.raises(InputError, match=message):
        read(trips, columns={"follows": "follows"})
    read(trips)
    assert "only a note" in caplog.text
    assert message in caplog.text


def test_a_link_to_a_trip_that_is_not_planned_is_no_fault(read, caplog):
    trips = sheet("date,status,follows", "1,,", "2,cancelled,", "2,,a", "2,,b")
    assert [request.follows for request in read(trips, date="2").requests] == [None, "b"]
    assert "follows" not in caplog.text


def test_a_stay_without_another_leg_gets_a_warning(read, caplog):
    assert link_of(read(sheet("stay", "30")).requests[0]) == (None, 0)
    assert "row 2, column stay: this has no effect" in caplog.text
