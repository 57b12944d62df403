"""Test the reading of sheets with darpmip's own column names, however the files were saved."""

import datetime as dt

import openpyxl
import pytest

from darpmip import InputError, read_instance
from darpmip.office.sheets import schemas

TRIPS = """\
id,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,pickup_earliest,pickup_latest,dropoff_latest,seats,wheelchairs,max_ride,service,note
a,52.37,4.891,52.35,4.92,08:05,08:20,,2,,45,2.5,Café
b,52.39,4.86,52.37,4.891,,,13:30,,1,,,
"""
FLEET = """\
id,start_lat,start_lon,shift_start,shift_end,seats,wheelchairs
van,52.36,4.85,07:00,15:00,6,1
"""


@pytest.fixture
def read(tmp_path):
    def read(trips=TRIPS, fleet=FLEET, saved_as="utf-8", **options):
        (tmp_path / "trips.csv").write_bytes(trips.encode(saved_as))
        (tmp_path / "fleet.csv").write_bytes((fleet or "").encode(saved_as))
        options = {"fleet": fleet and tmp_path / "fleet.csv", "speed": 30} | options
        return read_instance(tmp_path / "trips.csv", **options)

    return read


def undated(instance):
    return instance.model_copy(update={"date": None})


def test_reads_a_clean_file(read):
    instance = read()
    (a, b), (van,) = instance.requests, instance.vehicles
    assert (a.pickup.at, a.pickup.window, a.dropoff.window) == ((4.891, 52.37), (485, 500), None)
    assert (a.load, a.max_ride, a.dropoff.service, a.info) == (
        {"seats": 2},
        45,
        2.5,
        {"note": "Café"},
    )
    assert (b.load, b.dropoff.window) == ({"wheelchairs": 1}, (0, 810))
    assert (van.end, van.shift, van.capacity) == (
        (4.85, 52.36),
        (420, 900),
        {"seats": 6, "wheelchairs": 1},
    )
    assert instance.travel.speed == 0.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(read, encoding, caplog):
    assert read(saved_as=encoding) == read()
    assert ("Windows-1252 is assumed" in caplog.text) == (encoding == "cp1252")


def test_another_code_page_can_be_named(read):
    instance = read(TRIPS.replace("Café", "Łódź"), saved_as="cp1250", encoding="cp1250")
    assert instance.requests[0].info == {"note": "Łódź"}


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", ",,\n\n,,,\n"),
        lambda text: "Tomorrow, all depots\n\n" + text,
        lambda text: text.replace("pickup_lat,", "Pick-up Latitude,").replace("seats", " SEATS "),
        lambda text: text.replace("08:05", "8:05").replace("08:20", "08:20:00"),
        lambda text: (
            text.replace("08:05", "8:05 AM").replace("13:30", "1:30 pm").replace("07:00", "7 a.m.")
        ),
        lambda text: (
            text.replace(",0", ",2027-03-04 0")
            .replace(",1", ",2027-03-04T1")
            .replace("2027-03-04T1,", "1,")
            .replace(",2027-03-04T1\n", ",1\n")
        ),
        lambda text: text.replace(",08:", ",03/04/2027 08:"),
        lambda text: text.replace(",45,", ",0:45,"),
    ],
)
def test_the_way_a_file_was_saved_does_not_change_the_instance(read, resave):
    assert undated(read(resave(TRIPS), resave(FLEET))) == read()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "time",
    [
        dt.time,
        lambda h, m: dt.timedelta(hours=h, minutes=m),
        lambda h, m: (h + m / 60) / 24,
        lambda h, m: dt.datetime(2027, 3, 4, h, m),
    ],
)
def test_one_workbook_with_time_cells_holds_trips_and_fleet(read, tmp_path, time):
    trips = [
        ["Tomorrow"],
        TRIPS.split()[0].split(","),
        ["a", 52.37, 4.891, 52.35, 4.92, time(8, 5), time(8, 20), None, 2, None, 45, 2.5, "Café"],
        [],
        ["b", 52.39, 4.86, "52,37", 4.891, None, None, time(13, 30), None, 1],
    ]
    fleet = [FLEET.split()[0].split(","), ["van", 52.36, 4.85, time(7, 0), time(15, 0), 6, 1]]
    day = workbook(tmp_path / "day.xlsx", trips=trips, fleet=fleet)
    assert undated(read_instance(day, speed=30)) == read()


def test_a_formula_without_a_value_is_not_an_empty_cell(read, tmp_path):
    fleet = [FLEET.split()[0].split(","), ["van", 52.36, 4.85, "7:00", "=D2+1/3", 6]]
    with pytest.raises(InputError, match="row 2, column shift_end: its formula has no value"):
        read_instance(
            workbook(tmp_path / "f.xlsx", trips=[TRIPS.split()[0].split(",")], fleet=fleet),
            speed=30,
        )


def test_a_trip_after_midnight_joins_the_night_shift(read):
    trips = TRIPS.replace("08:05,08:20", "23:50,00:10").replace("13:30", "01:30")
    instance = read(trips, FLEET.replace("07:00,15:00", "22:00,06:00"))
    assert instance.vehicles[0].shift == (1320, 1800)
    assert instance.requests[0].pickup.window == (1430, 1450)
    assert instance.requests[1].dropoff.window[1] == 1530


@pytest.mark.parametrize(
    "dates", [("01/02/2027", "02/02/2027"), ("02/01/2027", "02/02/2027"), ("31.12.26", "1.1.27")]
)
def test_dates_in_either_order(read, dates):
    fleet = FLEET.replace("07:00,15:00", "{} 07:00,{} 02:00".format(*dates))
    assert read(fleet=fleet).vehicles[0].shift == (420, 1560)


def test_a_time_that_two_days_cover_is_not_guessed(read):
    with pytest.raises(
        InputError, match="row 2, column pickup_earliest: shifts cover this time on two"
    ):
        read(fleet=FLEET + "night,52.36,4.85,22:00,09:00,6,1\n")


def test_all_faults_of_both_files_come_at_once_by_row_and_column(read):
    trips = (
        TRIPS.replace("08:20", "07:00").replace(",2,,45", ",two,,-4").replace("b,52.39", "a,152.39")
    )
    with pytest.raises(InputError) as caught:
        read(trips.replace("13:30", "13.30"), FLEET.replace(",6,", ",,"))
    assert [line.split("/")[-1].split(": ")[:2] for line in str(caught.value).splitlines()] == [
        ["trips.csv", "row 2, column max_ride"],
        ["trips.csv", "row 2, column pickup_latest"],
        ["trips.csv", "row 2, column seats"],
        ["trips.csv", "row 3, column dropoff_latest"],
        ["trips.csv", "row 3, column id"],
        ["trips.csv", "row 3, column pickup_lat"],
        ["fleet.csv", "row 2, column seats"],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pickup_earliest", "pickup_earlist", "did you mean pickup_earliest"),
        ("max_ride", "max rides (min)", "did you mean max_ride"),
        ("dropoff_lon", "where", "lacks the column dropoff_lon"),
        ("note", "Seats", "stands twice"),
        ("2.5", "2,5", "row 2: has 14 cells"),
        (",45,", ',"1,500",', "could be thousands"),
        ("08:05", "805", "expected a clock time"),
        ("08:05", "13:05 PM", "from 1 to 12"),
        ("08:05", "2027-02-30 08:05", "is not a date"),
        ("08:05,08:20", "08:05Z,08:20+01:00", "time zone"),
        ("Café", '"Café', "quotation mark"),
        ("note", "kind", "expected passenger or parcel"),
    ],
)
def test_an_ambiguous_or_invalid_cell_is_a_fault(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(TRIPS.replace(old, new))


def test_warns_of_swapped_coordinates(read, caplog):
    read()
    assert not caplog.text
    read(TRIPS.replace("52.39,4.86", "4.86,52.39"))
    assert "row 3: latitude and longitude look swapped" in caplog.text

    def swap(text):
        return text.replace("_lat,", "_x,").replace("_lon,", "_lat,").replace("_x,", "_lon,")

    read(swap(TRIPS), swap(FLEET))
    assert "is in the ocean" in caplog.text


def test_sheets_can_state_the_other_three_problems(read):
    parcels = read(
        TRIPS.replace("note", "kind").replace("Café", "Parcel"),
        problem="sarp",
        rules={"parcel_fare": 9},
    )
    assert ([r.kind for r in parcels.requests], parcels.rules.parcel_fare) == (
        ["parcel", "passenger"],
        9,
    )
    drivers = FLEET.replace("shift_end", "arrive_by")
    assert read(fleet=drivers, problem="darpdp").vehicles[0].arrive_by == 900
    with pytest.raises(InputError, match="only with --problem darpdp"):
        read(fleet=drivers)
    trips = "id,pickup_lat,pickup_lon,pickup_region,dropoff_lat,dropoff_lon,dropoff_region\n"
    hub = read(trips + "a,52.3,4.8,W,52.3,5,E", "id,region,seats\nw,W,4\ne,E,4", hub=(52.3, 4.9))
    assert (hub.problem, hub.rules.hub, hub.requests[0].transfers) == ("darpt", (4.9, 52.3), True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed": None}, "--speed"),
        ({"fleet": None}, "--fleet"),
        ({"speed": -3}, "above 0"),
        ({"encoding": "x", "saved_as": "cp1252"}, "code page"),
    ],
)
def test_missing_options_are_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


def test_the_number_of_trips_is_limited(read, monkeypatch):
    rows = [f"{number},52.3,4.8,52.4,4.9\n" for number in range(50_001)]
    header = TRIPS.splitlines(keepends=True)[0]
    with pytest.raises(InputError, match="row 50002: more than 50,000 trips"):
        read(header + "".join(rows))
    monkeypatch.setattr(schemas, "TRIPS", schemas.TRIPS._replace(max_rows=100))
    assert len(read(header + "".join(rows[:100]) + "Total\n").requests) == 100
    with pytest.raises(InputError, match="row 102: more than 100 trips"):
        read(header + "".join(rows[:101]))
