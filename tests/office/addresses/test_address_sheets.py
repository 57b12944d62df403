"""Test sheets that have addresses in place of coordinates, up to the report."""

import html
import shutil
from pathlib import Path

import pytest

import darpmip
from darpmip import InputError
from darpmip.office.report.rough_addresses import rough_addresses
from support.maps import Sketch
from support.servers import serving

EXAMPLE = Path(__file__).parents[3] / "instances/town"
FLEET = "id,start_lat,start_lon,seats\nvan,0.0,10.0,4\n"
ELM, DIALYSIS = 100, 2200  # metres east


@pytest.fixture
def read(tmp_path, town):
    def read(trips, fleet=FLEET, **options):
        (tmp_path / "trips.csv").write_text(trips, encoding="utf-8")
        (tmp_path / "fleet.csv").write_text(fleet, encoding="utf-8")
        options = {"fleet": tmp_path / "fleet.csv", "roads": town} | options
        return darpmip.read_instance(tmp_path / "trips.csv", **options)

    return read


def east(instance, place):
    return round((instance.travel.point(place)[0] - 10) * 111_195)


def ends(instance):
    return [(east(instance, r.pickup.at), east(instance, r.dropoff.at)) for r in instance.requests]


@pytest.mark.parametrize(
    ("trips", "options"),
    [
        ("Trip ID,Pickup Address,Dropoff Address\n1,4 Elm St,Dialysis North", {}),
        ("Monday\n\nid;From;To\n\n1;4 Elm St, Ashby;Dialysis North\nTotal;1", {}),
        ("id,pickup,dropoff\n1,0.0 10.000899,Dialysis North", {}),
        (
            "id,PU House No,PU Street,PU Zip,DO Site,DO Street\n1,4,Elm St,45402,Dialysis North",
            {},
        ),
        ("id,From,City,To,City\n1,4 Elm St,Ashby,Dialysis North,Ashby", {}),
        ("id,From,Lat,Lon,To,Lat,Lon\n1,nowhere,0,10.000899,Dialysis North,,", {}),
        (
            "id,Van,Naar\n1,4 Elm St,Dialysis North",
            {"columns": {"Van": "pickup", "Naar": "dropoff"}},
        ),
    ],
)
def test_the_ways_to_lay_addresses_out(read, caplog, trips, options):
    instance = read(trips, **options)
    assert ends(instance) == [(ELM, DIALYSIS)]
    assert "Dialysis North" in instance.requests[0].info.values()
    assert [text for text in caplog.messages if "remark or total" not in text] == []


def test_the_return_of_a_round_trip_has_its_addresses_and_doubts_swapped(read):
    instance = read("id,From,To,Appt Time,Return Time\n1,4 Elm Stret,Dialysis North,9:00,13:00")
    assert ends(instance) == [(ELM, DIALYSIS), (DIALYSIS, ELM)]
    assert instance.requests[1].info["To"] == "4 Elm Stret"
    (warning,) = rough_addresses(instance)
    assert warning.startswith("1, 1-return: '4 Elm Stret' is taken for 4 Elm Street")


def test_a_completed_trip_needs_its_address_only_if_it_is_planned(read, caplog):
    trips = "id,From,To,status\n1,4 Elm St,Dialysis North,\n2,12 Elm St,{},completed"
    (completed,) = read(trips.format("4 Elm St")).set_aside
    assert completed.request.pickup.at == pytest.approx(Sketch.point(200, 0))
    assert ends(read(trips.format("3 Lost Way"))) == [(ELM, DIALYSIS)]
    assert "row 3, column To: '3 Lost Way' is not found" in caplog.text
    with pytest.raises(InputError, match="'3 Lost Way' is not found"):
        read(trips.format("3 Lost Way"), with_completed=True)


def test_vehicles_have_addresses_too(read):
    fleet = "Vehicle,Address,End Address,Seats\nA,4 Elm St,12 Elm St,4\nB,4 Elm Ct,,4"
    instance = read("id,From,To\n1,4 Elm St,Dialysis North", fleet)
    depots = [(east(instance, v.start), east(instance, v.end)) for v in instance.vehicles]
    assert depots == [(100, 200), (500, 500)]


def test_addresses_beside_coordinates_stay_notes(read, tmp_path):
    (tmp_path / "address-book.csv").write_text("not even a book")
    instance = read(
        "id,From,Lat,Lon,To,Lat,Lon,status\n1,4 Elm St,0,10.001,12 Elm St,0,10.002,\n"
        "2,4 Elm St,,,12 Elm St,,,will call",
        fleet="id,Lat,Lon,End Address,seats\nvan,0,10,12 Elm St,4",
    )
    assert ends(instance) == [(111, 222)]
    assert instance.requests[0].info == {"From": "4 Elm St", "To": "12 Elm St"}
    assert instance.vehicles[0].end == instance.vehicles[0].start
    assert instance.set_aside[0].request is None


def test_all_that_is_not_found_is_listed_at_once_and_the_rest_is_kept(read, tmp_path):
    trips = "id,From,To\n1,6 Mill Lane,4 Elm St\n2,6 Elm St,6 Mill Lane\n3,6 Mill Lane,4 Elm St"
    with pytest.raises(InputError) as error:
        read(trips)
    mill, elm, advice = str(error.value).splitlines()
    assert "trips.csv: rows 2, 4, column From; row 3, column To: '6 Mill Lane' fits 2" in mill
    assert "6 Mill Lane, Brindle (0.00000, 10.07195)" in mill
    assert "row 3, column From: '6 Elm St' is not found" in elm
    assert "address-book.csv" in advice

    with (tmp_path / "address-book.csv").open("a") as book:
        book.write("6 Mill Lane,0,{}\n6 Elm St,0,10.001\n".format(*Sketch.point(1900, 0)))
    assert ends(read(trips, roads=None, speed=30)) == [(1900, ELM), (111, 1900), (1900, ELM)]


def test_without_a_source_the_message_names_all_three(read, tmp_path):
    with pytest.raises(InputError, match=r"address book .* --roads .* --nominatim"):
        read("id,From,To\n1,4 Elm St,Dialysis North", roads=None, speed=30)
    assert not (tmp_path / "address-book.csv").exists()


def test_only_the_addresses_that_the_day_needs_are_sent(read, caplog):
    trips = """id,date,From,To,status
        1,2027-03-15,4 Elm St,Dialysis North,
        2,2027-03-15,1 Secret Way,Dialysis North,cancelled
        3,2027-03-16,2 Secret Way,Dialysis North,
        4,2027-03-15,Dialysis North,4 Elm St,will call
        5,2027-03-15,Dialysis North,3 Lost Way,will call"""
    with serving(lambda _: (200, [])) as server:
        instance = read(trips, date="2027-03-15", nominatim=server.url)
    assert [dict(query.options)["q"] for query in server.queries] == ["3 Lost Way"]
    assert ends(instance) == [(ELM, DIALYSIS)]
    assert [bool(trip.request) for trip in instance.set_aside] == [False, True, False]
    assert "row 6, column To: '3 Lost Way' is not found" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,,4 Elm St", "row 2, column From: is empty"),
        ("1,#N/A,4 Elm St", "row 2, column From: '#N/A': is the error of a formula"),
        ("1,95.1 10.2,4 Elm St", "row 2, column From: .* a latitude lies between"),
        ("1,4 Elm St,12 Elm St,Ashby", "row 2: has .* cells"),
    ],
)
def test_a_cell_that_is_no_address_is_refused(read, row, message):
    with pytest.raises(InputError, match=message):
        read(f"id,From,To\n{row}")


def test_the_trips_are_not_taken_for_the_book(read, tmp_path):
    with pytest.raises(InputError, match="holds the trips or the vehicles"):
        read("id,From,To\n1,4 Elm St,12 Elm St", address_book=tmp_path / "trips.csv")


def test_the_example_town_is_planned_and_its_report_shows_the_rough_match(tmp_path, caplog):
    folder = shutil.copytree(EXAMPLE, tmp_path / "town", ignore=shutil.ignore_patterns("address*"))
    files = {"path": folder / "trips.csv", "fleet": folder / "fleet.csv"}
    instance = darpmip.read_instance(**files, roads=folder / "town.osm")
    rough = "'31 Windlas Road' is taken for 31 Windlass Road (the spelling differs)"
    warning, _ = caplog.messages
    assert warning.endswith(f"row 7, column Pickup Address: {rough}.")
    assert darpmip.read_instance(**files, roads=folder / "town.osm") == instance

    plan = darpmip.solve(instance, method="heuristic", iterations=200, workers=1).plan
    assert not plan.unserved
    page, *_ = darpmip.write_report(instance, plan, tmp_path / "out", roads=folder / "town.osm")
    assert f"<li>T06: {rough}.</li>" in html.unescape(page.read_text(encoding="utf-8"))
