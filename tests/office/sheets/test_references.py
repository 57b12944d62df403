"""Test the columns in which a trip names vehicles, groups and other trips."""

from support.sheets import fleet_sheet, sheet


def test_an_assigned_vehicle_is_found_in_any_letter_case(read, caplog):
    trips = sheet("Assigned Vehicle", "U", "any", '"u, v"', "w", "bus 9", "v")
    instance = read(trips, fleet_sheet("status", "", "", "in repair"))
    assert [r.vehicles for r in instance.requests] == [("u",), None, ("u", "v"), None, None, ("v",)]
    assert "rows 5, 6, column Assigned Vehicle: this stays only a note" in caplog.text
    assert "there is no vehicle 'w' in service" in caplog.text


def test_groups_ignore_letter_case(read):
    requests = read(sheet("Ride Group", "North", "north ", "South", "-")).requests
    assert [request.group for request in requests] == ["North", "North", "South", None]


def test_riders_are_kept_apart_by_trip_or_by_name(read, caplog):
    rows = ['"Voss, Ada",11:00,', 'Ben,,"voss, ada"', "Cora,,B; zed; c", "Dov,,a", "Eli,,none"]
    requests = read(sheet("Name,Return Time,Do Not Ride With", *rows)).requests
    assert {request.id: request.apart_from for request in requests if request.apart_from} == {
        "b": ("a", "a-return"),
        "c": ("b",),
        "d": ("a", "a-return"),
    }
    (warning,) = caplog.messages
    assert "row 4, column Do Not Ride With: no trip has the id or the rider 'zed'" in warning


def test_a_trip_on_another_day_is_no_unknown_name(read, caplog):
    (request,) = read(sheet("date,apart_from", "1,b", "2,a"), date="1").requests
    assert (request.apart_from, caplog.text) == ((), "")


def test_a_name_is_found_however_its_accents_are_stored(read):
    first, _ = read(sheet("Name,apart_from", "Ada,Zoe\u0308", "Zo\u00eb,")).requests
    assert first.apart_from == ("b",)
