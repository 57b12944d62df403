"""Test levels of service: the room that they take, and their time at a stop."""

import pytest

import darpmip
from darpmip import InputError
from darpmip.cli.source import InstanceSource
from support.sheets import FLEET, fleet_sheet, sheet

SEAT, WHEELCHAIR, STRETCHER = {"seats": 1}, {"wheelchairs": 1}, {"stretchers": 1}


@pytest.mark.parametrize("title", ["LOS", "Level of Service", "AM/WC", "Vehicle Type"])
def test_words_and_codes_give_the_level(read, caplog, title):
    trips = sheet(title, "A", "amb", "W", "WAV", "Wheelchair van", "S", "Gurney", "no stretcher")
    loads = [request.load for request in read(trips).requests]
    assert loads[:7] == [SEAT] * 2 + [WHEELCHAIR] * 3 + [STRETCHER] * 2
    assert loads[7] == SEAT
    assert "only a note" not in caplog.text


@pytest.mark.parametrize(
    ("header", "cells", "load"),
    [
        ("Passenger Types,AM/WC", '"AM1,WH1",WC', {"seats": 1, "wheelchairs": 1}),
        ("Passenger Types", "AM2", {"seats": 2}),
        ("Passenger Types", "2 x wheelchair + PCA", {"seats": 1, "wheelchairs": 2}),
        ("Mobility,LOS", "walker,W", WHEELCHAIR),
        ("Stretcher?,Escorts", "yes,1", {"seats": 1, "stretchers": 1}),
        ("LOS,Additional Passenger Count", "W,1", {"seats": 1, "wheelchairs": 1}),
    ],
)
def test_several_columns_add_up_to_one_load(read, header, cells, load):
    assert read(sheet(header, cells)).requests[0].load == load


def test_only_a_vehicle_with_a_place_or_the_skill_takes_a_stretcher(read):
    fleet = fleet_sheet("Stretcher Places,skills", ",", "2,", ",Stretcher")
    instance = read(sheet("LOS", "Gurney"), fleet)
    assert [vehicle.capacity.get("stretchers") for vehicle in instance.vehicles] == [None, 2, 1]
    assert [vehicle.skills for vehicle in instance.vehicles] == [(), ("stretcher",), ("stretcher",)]
    (unserved,) = darpmip.solve(read(sheet("LOS", "Gurney")), iterations=9, workers=1).plan.unserved
    assert unserved.reason.startswith("no vehicle has room for 1 stretcher")


def test_stop_times_follow_the_level_unless_the_row_has_its_own(read):
    trips = sheet("LOS,service,status", "A,,", "W,,", "W,3,", "S,,", "W,,will call")
    instance = read(trips, stop_times={"ambulatory": 2, "WC": 7})
    assert [(r.pickup.service, r.dropoff.service) for r in instance.requests] == [
        (minutes, minutes) for minutes in (2, 7, 3, 0)
    ]
    assert instance.set_aside[0].request.pickup.service == 7


@pytest.mark.parametrize(
    ("stop_times", "message"),
    [({"horse": 2}, "'horse' is none of ambulatory"), ({"W": -1}, "W: expected minutes from 0")],
)
def test_bad_stop_times_are_refused(read, stop_times, message):
    with pytest.raises(InputError, match=f"--stop-time: {message}"):
        read(sheet("LOS", "A"), stop_times=stop_times)


def test_a_bare_stop_time_on_the_command_line_holds_for_the_levels_not_named(tmp_path):
    (trips := tmp_path / "trips.csv").write_text(sheet("LOS", "A", "W", "S"))
    (fleet := tmp_path / "fleet.csv").write_text(FLEET)
    source = InstanceSource(file=trips, fleet=fleet, speed=30, stop_time=["WC=7", "2"])
    assert [request.pickup.service for request in source.read().requests] == [2, 7, 2]
