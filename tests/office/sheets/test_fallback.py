"""Test that a title which has gained a meaning never makes an older sheet unreadable."""

import pytest

from darpmip import InputError
from darpmip.office.sheets import preparation, schemas
from darpmip.office.sheets.releases import FIRST_NAMES, SECOND_NAMES
from support.sheets import FLEET, fleet_sheet, sheet, windows, with_office_titles

NOTE_WARNING = "only a note, which the plan takes no account of"


def later_names(schema):
    return [name for name in schema.parsers if name not in FIRST_NAMES[schema.subject]]


@pytest.mark.parametrize("schema", [schemas.TRIPS, schemas.FLEET], ids=lambda each: each.subject)
def test_every_released_name_is_still_a_column(schema):
    assert FIRST_NAMES[schema.subject] | SECOND_NAMES[schema.subject] <= set(schema.parsers)


@pytest.mark.parametrize("name", later_names(schemas.TRIPS))
def test_no_later_column_of_trips_refuses_a_sheet_of_the_first_release(read, name):
    trips = sheet(f"pickup_earliest,{name}", "9:00,see the file", "9:00,-7", "9:00,8:00")
    assert [request.id for request in read(trips).requests] == ["a", "b", "c"]


@pytest.mark.parametrize("name", later_names(schemas.FLEET))
def test_no_later_column_of_vehicles_refuses_a_sheet_of_the_first_release(read, name):
    fleet = fleet_sheet(name, "see the file", "-7", "8:00")
    assert [vehicle.id for vehicle in read(sheet("seats", "1"), fleet).vehicles] == ["u", "v", "w"]


@pytest.mark.parametrize("titled", [str, with_office_titles])
def test_columns_of_words_stay_notes_with_one_warning_each(read, caplog, titled):
    (trip,) = read(titled(sheet("priority,setup,private", "high,folding ramp,yes"))).requests
    assert (trip.priority, trip.pickup.setup, trip.private) == (1, 0, True)
    assert trip.info == {"priority": "high", "setup": "folding ramp"}
    priority, setup = caplog.messages
    assert f"column priority stays {NOTE_WARNING} (row 2, column priority: 'high'" in priority
    assert '--column "setup=note"' in setup


def test_a_few_bad_cells_are_notes_if_a_release_accepted_them_and_faults_otherwise(read, caplog):
    trips = sheet("priority", "2", "high", "3")
    requests = read(trips).requests
    assert [(r.priority, r.info) for r in requests] == [
        (2, None),
        (1, {"priority": "high"}),
        (3, None),
    ]
    assert f"row 3, column priority: this stays {NOTE_WARNING}" in caplog.text
    with pytest.raises(InputError, match="row 3, column priority: 'high': expected a number"):
        read(with_office_titles(trips))


@pytest.mark.parametrize(
    ("header", "rows", "options", "notes"),
    [
        ("vehicles", ["a big one"], {}, ["vehicles"]),
        ("booking,setup", ["P1,2"], {"problem": "sarp"}, ["booking"]),
        ("Priority,priority", ["1,2"], {}, ["priority"]),
        ("dropoff_setups", ["ramp"], {}, ["dropoff_setups"]),
        ("Date,private", ["1950-03-02,no", "1961-07-30,no"], {}, ["Date"]),
        ("pickup_earliest,appointment,setup", ["9:00,8:00,2"], {}, ["appointment"]),
    ],
)
def test_any_kind_of_fault_demotes_only_its_column(read, caplog, header, rows, options, notes):
    first, *_ = read(sheet(header, *rows), **options).requests
    assert list(first.info) == notes
    assert "only a note" in caplog.text


def test_a_break_that_makes_no_sense_stays_a_note_as_a_whole(read):
    fleet = fleet_sheet("break_earliest,break_duration,fixed_cost", "12:00,30,80")
    (vehicle,) = read(sheet("seats", "1"), fleet).vehicles
    assert (vehicle.breaks, vehicle.fixed_cost) == ((), 80)
    assert vehicle.info == {"break_earliest": "12:00", "break_duration": "30"}


@pytest.mark.parametrize(
    ("trips", "options", "message"),
    [
        (sheet("priority", "high"), {"columns": {"priority": "priority"}}, "expected a number"),
        (sheet("seats", "many"), {}, "column seats: 'many'"),
        (sheet("appointment", "9:00", "9:3O", "9:45"), {}, "row 3, column appointment"),
        (sheet("pickup_time", "805"), {}, "expected a clock time"),
        (sheet("pickup_earliest,pickup_time", "8:00,#N/A"), {}, "is the error of a formula"),
        (with_office_titles(sheet("Max Ride Time", "long")), {}, "column Max Ride Time"),
    ],
)
def test_what_is_declared_basic_or_a_trips_only_time_is_refused(read, trips, options, message):
    with pytest.raises(InputError, match=message):
        read(trips, **options)


def test_a_word_beside_a_window_is_a_note(read):
    trips = sheet("dropoff_latest,appointment", "9:00,9:15", "10:00,10:15", "11:00,ask at the desk")
    assert windows(read(trips))[2] == (None, (0, 660))


def test_a_refusal_lists_only_the_faults_that_must_be_mended(read, caplog):
    with pytest.raises(InputError) as caught:
        read(sheet("priority,seats", "high,many"), FLEET)
    assert "column seats" in str(caught.value)
    assert "priority" not in str(caught.value)
    assert "column priority stays" in caplog.text


def test_returns_beyond_the_limit_on_trips_leave_their_column_a_note(read, caplog, monkeypatch):
    monkeypatch.setattr(preparation, "MAX_REQUESTS", 3)
    trips = sheet("Return Time", "11:00", "12:00")
    assert [request.id for request in read(trips).requests] == ["a", "b"]
    assert "4 trips with their returns; the most is 3" in caplog.text
