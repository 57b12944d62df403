"""The command `darpmip offer` gives a caller the sheets' service standard and addresses."""

import pytest
from typer.testing import CliRunner

import darpmip
from darpmip.cli import app
from support.desks import write_sheets


def test_a_caller_gets_every_margin_of_the_service_standard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance = darpmip.read_instance(**write_sheets(tmp_path))
    darpmip.write_instance(instance, "day.json")
    darpmip.solve(instance, iterations=100, workers=1, method="heuristic").save("plan.json")
    command = (
        "offer day.json plan.json --from 52.01,4 --to 52.05,4 --pickup 13:00 --appointment 13:40 "
        "--pickup-early 5 --pickup-late 10 --arrive-ahead 8 --accept 1"
    )
    CliRunner().invoke(app, command.split(), catch_exceptions=False)
    trip = darpmip.read_instance("day.json").requests[-1]
    assert (trip.pickup.window, trip.dropoff.window) == ((775, 790), (790, 812))


@pytest.mark.parametrize("instance_file", ["day.json", "trips.csv --fleet fleet.csv --speed 30"])
def test_a_caller_may_give_addresses(tmp_path, monkeypatch, instance_file):
    monkeypatch.chdir(tmp_path)
    instance = darpmip.read_instance(**write_sheets(tmp_path))
    darpmip.write_instance(instance, "day.json")
    darpmip.solve(instance, iterations=100, workers=1, method="heuristic").save("plan.json")
    (tmp_path / "book.csv").write_text("address,lat,lon\n9 New Street,52.06,4.02\n")

    def booked(*details):
        command = f"offer {instance_file} plan.json --address-book book.csv --now 12:00 --accept 1"
        done = CliRunner().invoke(app, [*command.split(), *details], catch_exceptions=False)
        return done.output, darpmip.read_plan("plan.json").booked[-1].trip

    printed, trip = booked("--from", "2 west", "--to", "9 New Street", "--pickup", "13:00")
    assert printed.startswith("From: 2 West Road\nTo: 9 New Street\n1. 13:00")
    assert (trip.pickup.at, trip.dropoff.at) == ((4.0, 52.04), (4.02, 52.06))
    assert trip.info == {"From": "2 West Road", "To": "9 New Street"}
    # The driver must not be sent to the old address of a trip that now ends elsewhere.
    _, trip = booked("--id", "A-back", "--to", "52.01,4e0")
    assert (trip.info["From"], "To" in trip.info) == ("West Clinic", False)
    with pytest.raises(darpmip.InputError, match=r"--to: 'clinic' fits 2 .* 'East Clinic' or"):
        booked("--from", "2 west", "--to", "clinic")
    with pytest.raises(darpmip.InputError, match="the same place"):
        booked("--from", "2 west", "--to", "2 West Road")
