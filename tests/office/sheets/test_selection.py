"""Test that completed trips are not planned again, and yet belong to the day's past."""

import pytest

import darpmip
from support.sheets import sheet


def morning(first_status):
    return sheet("pickup_time,status", f"8:00,{first_status}", "11:00,booked")


def pickups(plan):
    return {s.request: s.time for route in plan.routes for s in route.stops if s.kind == "pickup"}


@pytest.mark.parametrize(
    "trips", [morning("Completed"), morning("dropped off"), sheet("Done?", "yes", "no")]
)
def test_a_completed_trip_is_listed_but_not_planned(read, trips):
    instance = read(trips)
    assert [request.id for request in instance.requests] == ["b"]
    assert [(entry.id, entry.reason) for entry in instance.set_aside] == [("a", "completed")]
    assert len(read(trips, with_completed=True).requests) == 2


def test_a_day_that_is_over_names_the_option(read, caplog):
    assert not read(sheet("status", "completed")).requests
    assert "say --with-completed" in caplog.text


def test_replanning_keeps_a_trip_that_has_been_marked_as_completed(read):
    plan = darpmip.solve(read(morning("booked")), iterations=0, workers=1).plan
    later = read(morning("completed"))
    assert darpmip.check(later, plan).ok
    new = darpmip.solve(later, start=plan, now="10:00", iterations=0, workers=1).plan
    assert pickups(new).keys() == {"a", "b"}
    assert pickups(new)["a"] == pickups(plan)["a"]
    assert darpmip.check(later, new).ok

    ahead_of_time = darpmip.solve(later, start=plan, now="7:00", iterations=0, workers=1)
    assert pickups(ahead_of_time.plan).keys() == {"b"}
    assert not ahead_of_time.changes.riders
    assert "dropped because it is marked as completed" in ahead_of_time.changes.notes[0]


def test_a_matrix_keeps_the_places_of_a_completed_trip(tmp_path):
    files = {
        "fleet": "id,start_lat,start_lon,seats\nvan,52.36,4.85,4",
        "matrix": "0,5,7\n5,0,3\n7,3,0",
        "path": sheet("status", "completed") + "\nb,52.37,4.89,52.36,4.85,booked",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    instance = darpmip.read_instance(**{name: tmp_path / name for name in files})
    _, minutes = instance.direct(instance.requests[0])
    assert minutes == 7
