"""The command `darpmip offer` gives a caller the service standard of the sheets."""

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
