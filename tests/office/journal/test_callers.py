"""A caller's trip: its places, which may be new to the day, its windows and its notes."""

import os
from pathlib import Path

import numpy as np
import pytest

import darpmip
from darpmip import InputError, Journal
from darpmip.office.addresses.sources import AddressSources
from darpmip.office.journal.callers import Caller, trip_for
from darpmip.office.journal.place_finder import PlaceFinder
from darpmip.office.journal.road_paths import NetworkPaths, ServerPaths
from support.desks import journal_of, serving, stops_of
from support.maps import Sketch
from support.osrm import real_osrm

FLEET = "Vehicle,Depot,Shift,Seats\nVan 1,1 Mill Lane,7:00-18:00,3\n"
TRIPS = "Trip,From,To,Pickup Time,Pickup Notes\nA,2 Mill Lane,3 Elm Street,9:00,ring twice\n"
CALLS = {"X": ("4 Mill Lane", "5 Elm Street", "11:00"), "Y": ("6 Elm St", "4 Mill Lane", "13:00")}


def trip_of(journal, finder=None, **fields):
    caller = Caller(**{"origin": "1 West Road", "destination": "West Market"} | fields)
    return trip_for(caller, journal.day(), journal.settings, finder or PlaceFinder())


def test_a_callers_trip_gets_the_days_places_titles_and_stop_times(tmp_path):
    fields = {"origin": "2 west", "destination": "Flat 2, 9 New St (52.06, 4.02)", "name": "F"}
    request = trip_of(
        journal_of(tmp_path, arrive_ahead=5), appointment="2 pm", wheelchairs=1, **fields
    ).request
    assert (request.pickup.at, request.dropoff.at) == ((4.0, 52.04), (4.02, 52.06))
    assert (request.load, request.pickup.service) == ({"wheelchairs": 1}, 4)
    assert request.dropoff.window == (810, 835)
    assert request.info == {"Name": "F", "From": "2 West Road", "To": "Flat 2, 9 New St"}


def test_a_callers_trip_is_never_guessed(tmp_path):
    journal = journal_of(tmp_path)
    for fields, message in [
        ({"origin": "clinic"}, "did you mean 'East Clinic' or 'West Clinic'"),
        ({"origin": "22 West Road"}, "is not found; did you mean '2 West Road'"),
        ({"origin": "east road"}, "did you mean '4 East Road' or '5 East Road'"),
        ({"origin": " "}, "origin: is empty"),
        ({"origin": "52.1"}, "expected two numbers"),
        ({"origin": "West Market"}, "the same place"),
        ({"pickup": "2:30"}, "02:30 has passed"),
        ({"return_of": "Z"}, "there is no trip 'Z'"),
        ({"wheelchairs": 2}, "more than passengers"),
    ]:
        with pytest.raises(InputError, match=message):
            trip_of(journal, **fields)


def test_a_callers_return_comes_after_the_outward_trip_and_goes_with_its_no_show(tmp_path):
    journal = journal_of(tmp_path)
    outward = journal.book(journal.day().offer(trip_of(journal, pickup="13:00").request)[0]).event
    ends = {"origin": "West Market", "destination": "1 West Road"}
    request = trip_of(journal, pickup="13:10", return_of=outward.trip, **ends).request
    offers = journal.day().offer(request)
    assert min(offer.pickup for offer in offers) >= outward.dropoff
    journal.book(offers[0])
    journal.record("no-show", trip=outward.trip, now=outward.pickup)
    assert journal.day().plan.withdrawn.keys() == {outward.trip, request.id}


@pytest.fixture
def town(tmp_path):
    """The map of a one-way ring with a gate and a two-way street across, and six houses."""
    sketch = Sketch()
    corner, south, north = sketch.node(0, 0), sketch.node(900, 0), sketch.node(900, 800)
    gate = sketch.node(2000, 400, "barrier=gate")
    ring = [corner, south, (2000, 0), gate, (2000, 800), north, (0, 800), corner]
    sketch.way(ring, "highway=residential|oneway=yes")
    sketch.way([south, north])
    for number, east in ((1, 100), (2, 500), (4, 1500)):
        sketch.house(east, -10, number, "Mill Lane")
    for number, north_of in ((3, 200), (5, 450), (6, 700)):
        sketch.house(910, north_of, number, "Elm Street")
    return sketch.save(tmp_path / "town.osm")


def read_day(folder, more_trips="", **travel):
    (folder / "trips.csv").write_text(TRIPS + more_trips)
    (folder / "fleet.csv").write_text(FLEET)
    return darpmip.read_instance(folder / "trips.csv", fleet=folder / "fleet.csv", **travel)


def book_both_calls(journal, finder):
    """Book the calls through the API, and the second from an offer that the first made stale."""
    with serving(journal, finder) as desk:
        offers = []
        for name, (origin, destination, pickup) in CALLS.items():
            caller = {"id": name, "origin": origin, "destination": destination, "pickup": pickup}
            offers.append(desk.call("/api/offers", {"caller": caller})["offers"][0]["id"])
        desk.call("/api/bookings", {"offer": offers[0]})
        quote = desk.call("/api/bookings", {"offer": offers[1]}, status=409)["quote"]
        desk.call("/api/bookings", {"offer": quote["offers"][0]["id"]})


def assert_same_travel(ours, theirs):
    order = [theirs.coordinates.index(point) for point in ours.coordinates]
    assert len(order) == len(theirs.coordinates)
    for name in ("time", "distance"):
        expected = np.array(getattr(theirs, name))[np.ix_(order, order)]
        assert np.array(getattr(ours, name)) == pytest.approx(expected)


ROWS = "".join(f"{name},{','.join(call)},\n" for name, call in CALLS.items())


def test_new_addresses_get_the_travel_times_that_the_sheet_would_have_given(town, tmp_path):
    journal = journal_of(tmp_path, read_day(tmp_path, roads=town, speed=30))
    other_reader = Journal(journal.path, journal.clock)
    assert len(other_reader.day().instance.travel.time) == 3
    addresses = AddressSources(tmp_path / "address-book.csv", roads=town)
    finder = PlaceFinder(addresses, NetworkPaths(town, 30))
    book_both_calls(journal, finder)
    from_sheet = read_day(tmp_path, ROWS, roads=town, speed=30)
    for reader in (other_reader, Journal(journal.path, journal.clock)):
        day = reader.day()
        assert_same_travel(day.instance.travel, from_sheet.travel)
        assert {trip for trip, _ in stops_of(day.plan)} == {"A", "X", "Y"}
        assert darpmip.check(from_sheet, day.plan).objective == pytest.approx(day.plan.objective)
    assert day.instance.requests[-1].info == {"From": "6 Elm St", "To": "4 Mill Lane"}

    journal.undo()
    journal.undo()
    day = Journal(journal.path, journal.clock).day()
    assert ([r.id for r in day.instance.requests], len(day.instance.travel.time)) == (["A"], 6)
    rough = trip_of(journal, finder, origin="2 Mill Lane", destination="5 Elm Stret").journey
    assert (rough.places, rough.added) == ([1, 4], None)
    assert "taken for 5 Elm Street" in rough.found[1].address
    assert rough.found[1].doubt


def test_a_street_is_not_taken_for_the_days_only_house_in_it(town, tmp_path):
    journal = journal_of(tmp_path, read_day(tmp_path, roads=town, speed=30))
    with pytest.raises(InputError, match="did you mean '3 Elm Street'"):
        trip_of(journal, origin="2 Mill Lane", destination="Elm Street")


def test_a_place_outside_the_matrix_needs_roads_that_come_near_it(town, tmp_path):
    journal = journal_of(tmp_path, read_day(tmp_path, roads=town, speed=30))
    fields = {"origin": "2 Mill Lane", "destination": "0.2,10.0"}
    with pytest.raises(InputError, match=r"destination: .* give --roads or --osrm"):
        trip_of(journal, **fields)
    with pytest.raises(InputError, match="destination is 21 km from the nearest road"):
        trip_of(journal, PlaceFinder(roads=NetworkPaths(town, 30)), **fields)


@pytest.mark.skipif(not os.environ.get("DARPMIP_OSRM"), reason="needs OSRM")
def test_new_addresses_get_their_travel_times_from_a_real_osrm(town, tmp_path):
    read_day(tmp_path, ROWS, roads=town, speed=30)  # This fills the address book.
    (folder := tmp_path / "server").mkdir()
    with real_osrm(Path(os.environ["DARPMIP_OSRM"]), town, folder, max_table_size=3) as url:
        journal = journal_of(tmp_path, read_day(tmp_path, osrm=url))
        addresses = AddressSources(tmp_path / "address-book.csv")
        book_both_calls(journal, PlaceFinder(addresses, ServerPaths(url)))
        from_sheet = read_day(tmp_path, ROWS, osrm=url)
    assert_same_travel(journal.day().instance.travel, from_sheet.travel)
