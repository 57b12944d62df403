"""The files in `released/` were written by commit 545677c. They must never be written anew."""

import json
from pathlib import Path

import pytest

import darpmip

RELEASED = Path(__file__).parent / "released"
FLEET = """id,start_lat,start_lon,end_lat,end_lon,shift_start,shift_end,seats,wheelchairs
bus,52.35,4.88,52.35,4.88,06:45,15:00,8,2
taxi,52.37,4.91,52.34,4.86,09:00,13:30,4,0
spare,52.35,4.88,52.35,4.88,11:00,17:00,5,1
"""


@pytest.mark.parametrize("problem", ["darp", "sarp", "darpdp", "darpt"])
def test_a_released_instance_and_its_plan_are_read_without_loss(problem, tmp_path):
    files = [RELEASED / f"{problem}{suffix}" for suffix in (".json", ".plan.json")]
    instance, plan = darpmip.read_instance(files[0]), darpmip.read_plan(files[1])
    assert darpmip.check(instance, plan).ok
    darpmip.write_instance(instance, tmp_path / files[0].name)
    darpmip.write_plan(plan, tmp_path / files[1].name)
    for file in files:
        assert json.loads((tmp_path / file.name).read_text()) == json.loads(file.read_text())


def test_released_sheets_keep_their_meaning(caplog, tmp_path):
    (fleet := tmp_path / "fleet.csv").write_text(FLEET)
    instance = darpmip.read_instance(RELEASED / "trips.csv", fleet=fleet, speed=30)
    first = instance.requests[0]
    assert (len(instance.requests), len(instance.vehicles), caplog.text) == (24, 3, "")
    assert (first.pickup.window, first.dropoff.window, first.max_ride) == (None, (510, 525), 40)
    assert list(first.info) == ["from", "to"]
