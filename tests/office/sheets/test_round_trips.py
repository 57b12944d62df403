"""Test round trips in one row, and the order of the legs of a booking."""

import pytest

from support.sheets import sheet, two_legs, windows


def waiting(instance):
    return [trip.id for trip in instance.set_aside or () if trip.reason == "waiting for a call"]


def test_a_round_trip_gets_its_return_with_the_places_and_their_notes_swapped(read):
    header = "Pickup Address,Destination Name,Name,Appt Time,Return Time,LOS,pickup_setup,Vehicle"
    out, back = read(sheet(header, "4 Elm St,Clinic,Ada,9:00,11:30,W,2,VAN")).requests
    assert (back.id, back.pickup.at, back.dropoff.at) == ("a-return", out.dropoff.at, out.pickup.at)
    assert (back.pickup.window, back.dropoff.window) == ((675, 705), None)
    assert (back.pickup.setup, back.dropoff.setup) == (0, 2)
    assert (back.load, back.vehicles) == ({"wheelchairs": 1}, ("van",))
    assert back.booking == out.booking is not None
    assert back.info == {
        "Destination Address": "4 Elm St",
        "Pickup Name": "Clinic",
        "Name": "Ada",
        "LOS": "W",
    }


@pytest.mark.parametrize(
    ("header", "round_trip", "one_way"),
    [
        ("Trip Type", "Round Trip", "One Way"),
        ("Trip Type", "Return", "Single"),
        ("Round Trip?", "Y", "N"),
        ("OW/RT", "R/T", "O/W"),
        ("Return", "will call", "no"),
        ("Round Trip,Will Call", "yes,yes", "no,no"),
    ],
)
def test_a_return_without_a_time_waits_for_a_call(read, header, round_trip, one_way):
    instance = read(sheet(f"Appt Time,{header}", f"9:00,{round_trip}", f"9:00,{one_way}"))
    assert [request.id for request in instance.requests] == ["a", "b"]
    assert waiting(instance) == ["a-return"]
    assert instance.set_aside[0].request.pickup.at == instance.requests[0].dropoff.at


@pytest.mark.parametrize(
    ("header", "cells", "window"),
    [
        ("appointment,round_trip,Appt Length", "9:00,yes,1:30", (630, 660)),
        ("appointment,round_trip", "9:00-10:30,yes", (630, 660)),
        ("appointment,return_time", "9:00,11:00-11:45", (660, 705)),
        ("appointment,return_time,service", "9:00,9:10,3", (543, 565)),
        ("appointment,return_time,Appt Length", "9:00,10:00,60", (600, 615)),
        ("appointment,round_trip,Stay (min)", "9:00,yes,90", (630, 660)),
        ("appointment,return_time", "23:00,1:00", (1485, 1515)),
        ("appointment,return_time", "2027-03-01 9:00,11:00", (645, 675)),
    ],
)
def test_the_window_of_a_return(read, header, cells, window):
    assert read(sheet(header, cells)).requests[1].pickup.window == window


def test_each_day_has_its_own_returns(read):
    instance = read(sheet("date,appointment,return_time", "1,9:00,11:00", "2,9:00,11:00"))
    assert windows(instance)[1::2] == [((645, 675), None), ((2085, 2115), None)]


def test_a_cancelled_round_trip_loses_both_legs(read):
    instance = read(sheet("appointment,return_time,status", "9:00,11:00,cancelled", "9:00,,"))
    assert {trip.id: trip.reason for trip in instance.set_aside} == dict.fromkeys(
        ("a", "a-return"), "cancelled"
    )


@pytest.mark.parametrize(
    ("outward", "back"), [("Round Trip", "Round Trip"), ("Outbound", "Return"), ("", "yes")]
)
def test_a_return_with_its_own_row_is_not_added_again(read, outward, back):
    instance = read(
        two_legs("appointment,pickup_time,Trip Type", f"9:00,,{outward}", f",11:00,{back}")
    )
    x, y = instance.requests
    assert (x.booking, instance.set_aside) == (y.booking, None)
    assert x.booking


def test_two_riders_in_opposite_directions_each_get_a_return(read):
    trips = two_legs("pickup_time,Name,round_trip", "9:00,Ada,yes", "11:00,Ben,yes")
    assert waiting(read(trips)) == ["x-return", "y-return"]


@pytest.mark.parametrize("title", ["booking", "Booking Ref"])
def test_the_untimed_return_of_a_booking_waits_wherever_it_stands(read, title):
    header, outward, back = two_legs(f"appointment,{title}", "10:00,P1", ",P1").splitlines()
    for rows in ([outward, back], [back, outward]):
        instance = read("\n".join([header, *rows]))
        assert ([request.id for request in instance.requests], waiting(instance)) == (["x"], ["y"])


def test_untimed_trips_of_a_booking_that_go_the_same_way_are_planned(read):
    assert len(read(sheet("appointment,booking", "10:00,P1", ",P1")).requests) == 2


def test_without_the_field_follows_an_untimed_outward_trip_ends_before_its_return(read):
    instance = read(sheet("return_time", "12:00"), problem="sarp")
    assert windows(instance) == [(None, (0, 705)), ((705, 735), None)]


def test_a_return_before_its_outward_trip_is_named_with_both_rows(read, caplog):
    read(two_legs("appointment,pickup_time,booking", "10:00,,P1", ",11:00,P1"))
    assert not caplog.text
    read(two_legs("appointment,pickup_time,booking", "14:00,,P1", ",11:00,P1"))
    assert (
        "rows 2, 3: the return y at 11:00 is timed before its outward trip x at 14:00"
        in caplog.text
    )
    read(sheet("appointment,return_time", "14:00,11:00"))
    assert "row 2: the return a-return at 11:00 is timed before" in caplog.text


def test_a_problem_without_bookings_has_round_trips_too(read):
    instance = read(sheet("appointment,return_time", "9:00,11:00"), problem="sarp")
    assert [(request.id, request.booking) for request in instance.requests] == [
        ("a", None),
        ("a-return", None),
    ]
