"""Test that a vehicle with a split shift works in each period, and not between them."""

import pytest

import darpmip
from darpmip import InputError
from darpmip.office.report.manifest import sheet_heading
from support.sheets import fleet_sheet, sheet

HEADER = "id,start_lat,start_lon,seats,shift"
TWO_ROWS = f"{HEADER}\nu,52.36,4.85,4,14:30-17:00\nu,52.36,4.85,4,7:00-9:30"
TRIPS = sheet("pickup_time", "7:30", "12:00", "15:30")


@pytest.mark.parametrize(
    "fleet",
    [
        TWO_ROWS,
        fleet_sheet("shift", '"7:00-9:30, 14:30-17:00"'),
        fleet_sheet("Shift", "7-9:30am / 2:30-5pm"),
        fleet_sheet("Working hours", '"7:00 - 9:30\n14:30 - 17:00"'),
        fleet_sheet("shift", "07:00-09:30 14:30-17:00"),
        fleet_sheet("AM Shift,PM Shift", "7:00-9:30,14:30-17:00"),
        fleet_sheet("shift_start,shift_end,shift_2", "7:00,9:30,14:30-17:00"),
    ],
)
def test_each_notation_gives_a_vehicle_for_each_period(read, caplog, fleet):
    shifts = {vehicle.id: vehicle.shift for vehicle in read(TRIPS, fleet).vehicles}
    assert shifts == {"u shift 1": (420, 570), "u shift 2": (870, 1020)}
    assert not caplog.text


def test_the_trip_between_the_periods_is_unserved(read):
    instance = read(TRIPS, TWO_ROWS)
    plan = darpmip.solve(instance, iterations=20, workers=1).plan
    served = {route.vehicle: route.stops[1].request for route in plan.routes}
    assert served == {"u shift 1": "a", "u shift 2": "c"}
    assert [entry.request for entry in plan.unserved] == ["b"]
    assert sheet_heading(instance, instance.vehicles[0]) == "u shift 2"


def test_a_later_period_may_follow_midnight(read):
    fleet = fleet_sheet("shift", "18:00-22:00; 1:00-4:00")
    vehicles = read(sheet("seats", "1"), fleet).vehicles
    assert [vehicle.shift for vehicle in vehicles] == [(1080, 1320), (1500, 1680)]


def test_the_periods_share_what_belongs_to_the_day(read, caplog):
    header = "shift,fixed_cost,break,end,max_duration"
    fleet = fleet_sheet(header, "6:00-9:30; 11:00-18:00,80,14:00-14:30,52.4 4.9,400")
    instance = read(sheet("Assigned Vehicle", "u", "u shift 2"), fleet)
    first, second = instance.vehicles
    assert (first.fixed_cost, second.fixed_cost) == (40, 40)
    assert (len(first.breaks), len(second.breaks)) == (0, 1)
    assert (first.end, second.end) == (first.start, (4.9, 52.4))
    assert [r.vehicles for r in instance.requests] == [(first.id, second.id), (second.id,)]
    (warning,) = caplog.messages
    assert "holds for each period of a split shift" in warning


def test_each_day_has_its_periods(read):
    instance = read(sheet("date,pickup_time", "1,8:00", "2,8:00"), TWO_ROWS)
    shifts = {vehicle.id: vehicle.shift for vehicle in instance.vehicles}
    assert (len(shifts), shifts["u day 2 shift 1"]) == (4, (1860, 2010))


def test_rows_whose_shifts_overlap_are_refused(read):
    with pytest.raises(InputError, match=r"row 2, .*also in row 3, and the shifts overlap"):
        read(TRIPS, TWO_ROWS.replace("9:30", "15:00"))


def test_a_second_period_stays_a_note_if_the_first_has_no_end(read, caplog):
    (vehicle,) = read(TRIPS, fleet_sheet("shift_start,PM Shift", "7:00,14:30-17:00")).vehicles
    assert vehicle.info == {"PM Shift": "14:30-17:00"}
    assert "each period of a split shift needs a start and an end" in caplog.text
