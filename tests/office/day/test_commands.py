"""A day with will-call returns, run from the command line on the planner's own sheets."""

import pytest
from typer.testing import CliRunner

import darpmip
from darpmip.cli import app

TRIPS = """\
id,Name,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,pickup_time,mobility,will_call,booking,service
out,Rider 1,52.30,4.90,52.34,4.90,8:00,wheelchair,,one,4
home,Rider 1,52.34,4.90,52.30,4.90,,wheelchair,yes,one,4
there,Rider 2,52.31,4.92,52.34,4.90,9:00,,,two,2
back,Rider 2,52.34,4.90,52.31,4.92,10:00,,,two,2
unknown,Rider 3,,,,,,,yes,,
"""
FLEET = """\
id,start_lat,start_lon,shift,seats,wheelchairs
Van,52.32,4.90,7:00-17:00,3,1
Car,52.32,4.80,7:00-17:00,3,0
"""
FEE_FOR_HOME = """\
import numpy as np
import darpmip

def make(instance):
    fees = np.array([1000.0 * (request.id == "home") for request in instance.requests])

    def step(state, stop):
        return fees[stop.request] if stop.is_pickup else 0.0

    return darpmip.RouteRule("fees", step)
"""
REPLAN = "solve --start plan.json --iterations 0 --workers 1 --now"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command on the sheets, which have been planned, and returns what it prints."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trips.csv").write_text(TRIPS)
    (tmp_path / "fleet.csv").write_text(FLEET)

    def run(line, status=0, instance="trips.csv --fleet fleet.csv --speed 30"):
        command, *words = line.split()
        done = CliRunner().invoke(app, [command, *instance.split(), *words], catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done.output

    run("solve --iterations 100 --workers 1 --method heuristic -o plan.json")
    return run


@pytest.mark.parametrize("details", ["", "--from 52.34,4.90 --to 52.30,4.90 --pickup 12:15"])
def test_a_waiting_trip_is_booked_as_it_stands_in_the_sheet(run, details):
    run("convert -o day.json")
    run(f"offer plan.json --id home --now 12:00 {details} --accept 1", instance="day.json")
    booked = darpmip.read_instance("day.json").requests[-1]
    assert (booked.load, booked.info["Name"]) == ({"wheelchairs": 1}, "Rider 1")
    assert (booked.booking, booked.pickup.service, booked.pickup.window) == ("one", 4, (720, 750))
    assert "meets every rule" in run("check plan.json")


def test_a_booking_needs_only_the_plan_and_reaches_the_drivers_sheet(run, tmp_path):
    printed = run("offer plan.json --id home --now 12:00 --ready 13:00 --accept 1")
    assert "home: was not planned, now 13:00 with Van (Rider 1)" in printed
    assert (tmp_path / "trips.csv").read_text() == TRIPS
    assert "Nothing changes" in run(f"{REPLAN} 12:10 -o plan.json --report report")
    sheets = "".join(file.read_text() for file in (tmp_path / "report").rglob("*.csv"))
    assert "wait at the depot until 12:56" in sheets
    assert "13:00,pick up,home" in sheets


def test_check_names_the_rider_who_is_stranded(run):
    printed = run(f"{REPLAN} 7:00 --cancel back -o plan.json")
    assert "broken" not in printed
    assert "and serves 1 trip fewer." in printed
    assert "Rider 2, the rider of there, has no trip back" in run("check plan.json")


def test_a_move_is_previewed_and_the_reports_last_in_the_plan(run):
    preview = run(f"{REPLAN} 7:00 --move back=Car")
    assert "Against the old plan, this adds" in preview
    assert "New sheets for: Van, Car" in preview
    assert darpmip.read_plan("plan.json").replanned is None
    reports = "--picked-up out=8:10 --ready home=14:00 --move back=Car --lock-route Car"
    run(f"{REPLAN} 8:10 {reports} --change-price 2 -o plan.json")
    assert "Locked: back to Car, the route of Car." in run(f"{REPLAN} 8:11 -o plan.json")
    plan = darpmip.read_plan("plan.json")
    assert (plan.replanned.locked_trips, plan.replanned.locked_routes) == (
        {"back": "Car"},
        ("Car",),
    )
    assert (plan.routes[0].stops[1].time, plan.booked[0].trip.id) == (490, "home")


def test_a_rule_from_a_file_knows_the_callers_and_the_booked_trips(run, tmp_path):
    (tmp_path / "rule.py").write_text(FEE_FOR_HOME)
    rule = "--route-rule rule.py:make"
    run(f"offer plan.json --from 52.3,4.9 --to 52.31,4.9 --pickup 14:00 --accept 1 {rule}")
    assert "adds 100" in run(f"offer plan.json --id home --now 12:00 {rule}")
    assert "this adds 100" in run(f"{REPLAN} 12:00 --ready home=12:00 -o plan.json {rule}")
    assert darpmip.read_plan("plan.json").objective > 1000
    assert "meets every rule" in run(f"check plan.json {rule}")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("offer plan.json --from 52,4 --to 52,5 --passengers 1 --wheelchairs 2", "at least 2"),
        ("offer plan.json --id nobody", "there is no trip 'nobody'"),
        ("offer plan.json --id home", "say when its rider is ready"),
        ("offer plan.json --id unknown --now 9:00", "lacks its places"),
        (f"{REPLAN} 7:00 --move back", "expected TRIP=VEHICLE"),
        (f"{REPLAN} 7:00 --move out=Car", "has room for 1 wheelchair"),
        ("solve --lock-trip back", "give now"),
    ],
)
def test_mistakes_are_refused(run, line, message):
    with pytest.raises(darpmip.InputError, match=message):
        run(line)


def test_a_return_that_is_called_for_too_early_comes_after_its_outward_trip(run):
    def times(plan_file):
        routes = darpmip.read_plan(plan_file).routes
        return {(stop.request, stop.kind): stop.time for route in routes for stop in route.stops}

    run(f"{REPLAN} 7:00 --ready home=7:00 -o called.json", status=1)
    (unserved,) = darpmip.read_plan("called.json").unserved
    assert "it has to wait for trip out until" in unserved.reason

    assert "min late" in run("offer plan.json --id home --now 7:00 --accept 1")
    run(f"{REPLAN} 7:05 -o later.json")
    for plan_file in ("plan.json", "later.json"):
        time = times(plan_file)
        assert time["home", "pickup"] >= time["out", "dropoff"] + 4 - 1e-6
