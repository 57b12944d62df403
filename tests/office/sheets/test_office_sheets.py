"""Test the reading of sheets with the titles and shorthand that transport offices use."""

import logging

import pytest

import darpmip
from darpmip import Break, InputError
from darpmip.office.report.manifest import driver_sheet, manifests
from darpmip.office.sheets import times
from support.sheets import FLEET, HERE, PLACES, sheet, windows, with_office_titles


def test_appointments_and_pickup_times_apply_the_service_standard(read, caplog):
    caplog.set_level(logging.INFO, "darpmip")
    instance = read(
        "Booking No.,From Lat,Lng,To Lat,Lng,Pickup Time,Appt Time,Mobility,Pax,Phone\n"
        f"1,{HERE},,9:00 AM,Wheelchair,2,0123\n2,{HERE},11am,,Ambulatory,3,\n"
    )
    assert windows(instance) == [(None, (510, 540)), ((645, 675), None)]
    assert [r.load for r in instance.requests] == [{"seats": 1, "wheelchairs": 1}, {"seats": 3}]
    first = instance.requests[0]
    assert (first.pickup.at, first.dropoff.at) == ((4.87, 52.33), (4.89, 52.37))
    assert instance.ride_limit(first) == pytest.approx(1.5 * instance.direct(first)[1] + 20)
    assert "Booking No. = id, From Lat = pickup_lat, Lng = pickup_lon, To Lat" in caplog.text
    assert "notes: Phone" in caplog.text
    assert "30 min before an appointment" in caplog.text
    assert not [record for record in caplog.records if record.levelno > logging.INFO]
    assert darpmip.solve(instance, iterations=50).feasible


def test_options_and_the_sheet_change_the_standard(read):
    trips = sheet("Pickup time,Appointment,Max ride (h)", "8h05,,0.5", ",10:00,")
    instance = read(trips, arrive_within=10, pickup_within=5, rules={"max_ride_extra": 7})
    assert windows(instance) == [((480, 490), None), (None, (590, 600))]
    own, usual = map(instance.ride_limit, instance.requests)
    assert (own, usual) == (30, pytest.approx(1.5 * instance.direct(instance.requests[1])[1] + 7))


def test_another_problem_gets_the_ride_limit_for_each_trip(read):
    instance = read(sheet("Appointment", "9:00"), problem="darpdp")
    (trip,) = instance.requests
    assert trip.max_ride == pytest.approx(1.5 * instance.direct(trip)[1] + 20)


def test_a_pickup_long_before_its_appointment_is_kept_with_a_warning(read, caplog):
    instance = read(sheet("Pickup Time,Appt", "8:00,11:00", "8:30,9:00"))
    assert windows(instance) == [((465, 495), (495, 660)), ((495, 525), (510, 540))]
    assert "row 2: the pickup is so long before the appointment" in caplog.text


def test_own_column_names_keep_their_meaning_beside_aliases(read):
    instance = read(sheet("dropoff_latest,Trip ID,from,to", "14:00,77,Home,Clinic"))
    (trip,) = instance.requests
    assert (trip.id, trip.dropoff.window, instance.ride_limit(trip)) == (
        "a",
        (0, 840),
        float("inf"),
    )
    assert trip.info == {"Trip ID": "77", "from": "Home", "to": "Clinic"}
    (warning,) = darpmip.solve(instance, iterations=9).warnings
    assert "for 14:00. Give dropoff_earliest too" in warning


def test_an_overlong_ride_gives_a_warning_with_advice(read):
    trips = f"id,{PLACES},dropoff_earliest,dropoff_latest\n"
    trips += "a,52.36,4.85,52.39,4.95,8:10,8:15\nb,52.375,4.9,52.38,4.94,11:25,11:30"
    (warning,) = darpmip.solve(read(trips), iterations=200).warnings
    assert warning.startswith("b rides 198 min, from 08:07")
    assert "--rule max_ride_factor=1.5 --rule max_ride_extra=20" in warning
    cured = read(trips, rules={"max_ride_factor": 1.5, "max_ride_extra": 20})
    assert darpmip.solve(cured, iterations=200).warnings == []


def test_declared_columns_allow_titles_in_any_language(read):
    trips = "Рейс;Откуда;Куда;Приём;Ждать\n7;52,33 4,87;52,37 4,89;9:00;5\n"
    names = {"Рейс": "id", "откуда": "pickup", "Куда": "dropoff", "Приём": "Appointment"}
    (trip,) = read(trips, columns=names | {"Ждать": "dropoff_service"}).requests
    assert (trip.id, trip.pickup.at, trip.dropoff.window) == ("7", (4.87, 52.33), (510, 540))
    assert (trip.pickup.service, trip.dropoff.service) == (0, 5)
    with pytest.raises(InputError, match="neither table has a column 'Absent'"):
        read(trips, columns=names | {"Absent": "seats"})
    with pytest.raises(InputError, match="'chairs' is none of"):
        read(trips, columns={"Ждать": "chairs"})


@pytest.mark.parametrize(
    ("header", "cell", "load"),
    [
        ("Passengers", "9", {"seats": 9}),
        ("No. of Pax", "2 pax", {"seats": 2}),
        ("Escort?", "Y", {"seats": 2}),
        ("Wheelchair?,Companions", "yes,2", {"seats": 2, "wheelchairs": 1}),
        ("Mobility Type", "Power chair", {"wheelchairs": 1}),
        ("Mobility", "no wheelchair", {"seats": 1}),
        *(("Wheelchair", word, {"wheelchairs": 1}) for word in ("Y", "yes", "TRUE", "x")),
        *(("W/C", word, {"seats": 1}) for word in ("N", "-", "0")),
    ],
)
def test_the_load_follows_from_passengers_escorts_and_mobility(read, header, cell, load):
    assert read(sheet(header, cell)).requests[0].load == load


def test_nine_passengers_fit_no_van(read):
    plan = darpmip.solve(read(sheet("Passengers", "9")), iterations=9).plan
    assert plan.unserved[0].reason == "no vehicle has room for 9 seats"


@pytest.mark.parametrize(
    ("header", "cell", "window"),
    [
        ("pickup_earliest", "08:00-08:30", (480, 510)),
        ("Pickup Window", "8 \u2013 8:30am", (480, 510)),
        ("Pickup Window", "11 to 1pm", (660, 780)),
        ("Pickup Window", "8h", (465, 495)),
        ("PU Time", "2027-03-04 08:00-08:30", (480, 510)),
        ("pickup_time", "2027-03-04T08:00:00-05:00", (465, 495)),
        ("Pickup", "8.05am", (470, 500)),
        ("Earliest pickup,Latest pickup", "noon,12:30 PM", (720, 750)),
    ],
)
def test_each_notation_for_a_time_gives_its_window(read, header, cell, window):
    assert read(sheet(header, cell)).requests[0].pickup.window == window


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [("45 min", 45), ("1h30", 90), ("1 h 5 min", 65), ("1.5 hours", 90), ("90s", 1.5)],
)
def test_durations_with_units(cell, minutes):
    assert times.duration(cell, minutes_per_unit=60) == minutes


@pytest.mark.parametrize(
    "trips",
    [
        'id,pickup,dropoff\na,"52.33, 4.87","(52.37,4.89)"',
        'id,Pickup Address,Pickup GPS,Destination\na,Home,52.33° N 4.87° E,"52.37 N, 4.89 E"',
        f"Trip,Pickup,,Drop-off,\n,Lat,Lon,Lat,Lon\na,{HERE}",
        f"id,{PLACES},seats\nMorning\na,{HERE},1\nid,{PLACES},seats\nTotal,,,,,1",
        f"Ref,Start Lat,Start Lng,End Lat,End Lng\na,{HERE}",
    ],
)
def test_each_layout_of_the_header_gives_the_same_trip(read, trips):
    (trip,) = read(trips).requests
    assert (trip.id, trip.pickup.at, trip.dropoff.at) == ("a", (4.87, 52.33), (4.89, 52.37))


def test_cancelled_and_will_call_trips_are_listed_and_not_planned(read, caplog):
    rows = ["9:30,Booked", "will call,", "9:30,CANCELLED", "?,No show", "9:30,Perhaps"]
    instance = read(sheet("Pickup time,Status", *rows))
    assert [(r.id, r.pickup.window) for r in instance.requests] == [
        ("a", (555, 585)),
        ("e", (555, 585)),
    ]
    assert {trip.id: trip.reason for trip in instance.set_aside} == {
        "b": "waiting for a call",
        "c": "cancelled",
        "d": "no-show",
    }
    assert "1 trip not planned (cancelled): c" in caplog.text
    assert "row 6, column Status: 'Perhaps' is not a known status" in caplog.text


def test_each_trip_is_planned_on_its_date(read, caplog):
    trips = sheet("Date,Pickup time", "01/02/2027,8:00", "02/02/2027,8:00", "05/02/2027,")
    instance = read(trips)
    assert "on 2027-02-01, 2027-02-02, 2027-02-05" in caplog.text
    assert "--date" in caplog.text
    plan = (result := darpmip.solve(instance, iterations=99)).plan
    assert not result.warnings
    _, second, third = (driver_sheet(instance, each)[1] for each in manifests(instance, plan))
    assert (second[1][:4], third[1][3]) == (["07:45", "pick up", "b", "07:45-08:15"], "")
    assert {route.vehicle: route.stops[1].request for route in plan.routes} == {
        "van 2027-02-01": "a",
        "van 2027-02-02": "b",
        "van 2027-02-05": "c",
    }
    for date in ("2027-02-02", "2/2/27", "2 Feb 2027"):
        day = read(trips, date=date)
        assert (day.date, day.vehicles[0].id, windows(day)) == (
            "2027-02-02",
            "van",
            [((465, 495), None)],
        )
    with pytest.raises(InputError, match="no trip is on 2027-02-03; its dates are 2027-02-01, "):
        read(trips, date="2027-02-03")


def test_numbered_days_may_lie_far_apart(read):
    trips = sheet("ldate,Sch Time in HH:MM:SS", "21,8:20:30", "170,9:00:00")
    instance = read(trips)
    assert [vehicle.id for vehicle in instance.vehicles] == ["van day 21", "van day 170"]
    later = 149 * 1440 + 540
    assert windows(instance) == [((485.5, 515.5), None), ((later - 15, later + 15), None)]
    day = read(trips, date="170")
    assert (day.date, windows(day)) == ("day 170", [((525, 555), None)])


def test_up_to_31_days_are_planned_together(read):
    def days(count):
        rows = [f"{day},{HERE},{day}" for day in range(count)]
        return with_office_titles("\n".join([f"id,{PLACES},date", *rows]))

    assert len(read(days(31)).vehicles) == 31
    with pytest.raises(InputError, match="more than 31 days; pick one with --date"):
        read(days(32))


def test_a_fleet_is_read_with_an_offices_titles(read, caplog):
    fleet = "Vehicle,Driver,Lat,Lng,Shift,Capacity,WC spaces,Lunch,Break (min),Daily cost,Status\n"
    fleet += "v,A,52.3,4.8,7am-3pm,8,2,11:00-13:00,30,$80,\nw,B,52.3,4.8,,4,no,12:00-12:45,,,OK\n"
    v, w = read(sheet("seats", "1"), fleet + "x,C,52.3,4.8,,4,,,,,In repair").vehicles
    assert (v.shift, v.capacity, v.fixed_cost) == ((420, 900), {"seats": 8, "wheelchairs": 2}, 80)
    assert v.breaks == (Break(window=(660, 750), duration=30),)
    assert (w.breaks, w.info) == ((Break(window=(720, 720), duration=45),), {"Driver": "B"})
    assert "1 vehicle not planned (out of service): x" in caplog.text


@pytest.mark.parametrize(
    ("trips", "fleet", "warning"),
    [
        (sheet("Terug", "14:00", "when done"), FLEET, "column Terug: this looks like a time"),
        (sheet("Vervoer", "AMB", "WC"), FLEET, "column Vervoer: this looks like a level"),
        (sheet("Driver", "Sam", "Kim"), FLEET, "column Driver: this looks like a limit"),
        (sheet("Personen", "2", "1"), FLEET, "column Personen: this looks like a count"),
        (sheet("Guide dog", "Y", "N"), FLEET, "column Guide dog: this looks like a need"),
        (sheet("Notes", "x y", "has a wheelchair"), FLEET, "row 3, column Notes: 'has a wheel"),
        (sheet("Notes", "be there by 9:15", "x y", "z z"), FLEET, "row 2, column Notes"),
        (sheet("Mobility", "hoist"), FLEET, "this mobility is not known"),
        (sheet("max_ride", "45:00"), FLEET, "column max_ride: read as 2700 minutes"),
        (sheet("Appointment", "2:00"), FLEET, "row 2: this is at night"),
        (sheet("seats", "1"), FLEET.replace("7:30,14:00", "8:00,4:30"), "lasts 20.5 hours"),
        (sheet("seats", "1", "1").replace("b,52", "b,42"), FLEET, "row 3: a place lies hundreds"),
    ],
)
def test_unlikely_input_gives_a_warning(read, trips, fleet, warning, caplog):
    read(trips, fleet)
    assert warning in caplog.text


def test_a_declared_note_gives_no_warning(read, caplog):
    instance = read(sheet("Pickup time", "14:00"), columns={"Pickup time": "note"})
    assert (instance.requests[0].info, caplog.text) == ({"Pickup time": "14:00"}, "")


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        (sheet("seats", "1").replace("52.33,4.87", "0,0"), "row 2, column From Lat: 0, 0 is no"),
        (sheet("pickup_earliest,pickup_latest", "8:00-8:30,9:00"), "disagrees with column"),
        (sheet("Pickup time", "8:00", "2027-02-01"), "is a date without a time"),
        (sheet("Date", "1/1/2027", "2028-03-01"), "more than a year apart; pick one with --date"),
        (sheet("Date", "21", "2027-03-01"), "row 3, column Date: 2027-03-01 cannot be compared"),
        ("id,from,to\na,Home,Clinic", "column from: 'Home' is not found"),
    ],
)
def test_faulty_trips_are_refused(read, trips, message):
    with pytest.raises(InputError, match=message):
        read(with_office_titles(trips))
