"""The option --speeds."""

import pytest
from typer.testing import CliRunner

import darpmip
from darpmip import InputError
from darpmip.cli import app
from support.sheets import FLEET, fleet_sheet, sheet

TRIPS = sheet("appointment", "9:00")
RUSH_HOURS = ((420, 0.6), (540, 1), (960, 0.7), (1110, 1))


@pytest.mark.parametrize(
    ("speeds", "profile"),
    [
        ("7:00-9:00=0.6,16:00-18:30=0.7", RUSH_HOURS),
        ("7-9am = 60%; 4-6:30 pm = 70 %", RUSH_HOURS),
        ("7:00-9:00=0,6,16:00-18:30=0,7", RUSH_HOURS),
        ("7:00=0.6, 9:00=1,16:00=.7,18:30=1", RUSH_HOURS),
        ("7:00-8:00=0.5, 8:00-9:00=0.8", ((420, 0.5), (480, 0.8), (540, 1))),
        ("15:00=0.5", ((900, 0.5), (1440, 1))),
        ("22:00-6:00=1.2", ((0, 1.2), (360, 1), (1320, 1.2), (1800, 1))),
    ],
)
def test_speeds_become_a_profile(read, speeds, profile):
    assert read(TRIPS, speeds=speeds).travel.speed_profile == profile


def test_the_speeds_hold_on_every_day(read):
    trips = sheet("date,appointment", "2027-03-01,9:00", "2027-03-02,9:00")
    fleet = fleet_sheet("shift_start,shift_end", "6:00,14:00")
    profile = read(trips, fleet, speeds="7:00-9:00=0.6").travel.speed_profile
    assert profile == ((420, 0.6), (540, 1), (1860, 0.6), (1980, 1))


@pytest.mark.parametrize(
    ("speeds", "message"),
    [
        ("7:00-9:00=0", "'7:00-9:00=0': expected a share of normal speed"),
        ("7:00-9:00=60", "such as 0.6 or 60%"),
        ("7:00-9:00=-1", "expected a share of normal speed"),
        ("7:00-9:00", "expected PERIOD=FACTOR"),
        ("7:00-9:00=slow", "expected PERIOD=FACTOR"),
        ("morning=0.6", "'morning=0.6': expected a period"),
        ("16:00-18:00=0.7, 7:00-9:00=0.6", "in order of time"),
        ("7:00-9:00=0.6, 8:00-10:00=0.7", "overlap"),
        ("5:00-9:00=0.6, 22:00-6:00=1.2", "overlap"),
        ("9:00-7:00=0.6", "must end after it begins"),
        ("2027-03-01 7:00=0.6", "hold on every day"),
        (" ", "is empty"),
        ([(420, 0.6)], "expected text"),
    ],
)
def test_bad_speeds_are_refused(read, speeds, message):
    with pytest.raises(InputError, match=f"^--speeds: .*{message}"):
        read(TRIPS, speeds=speeds)


def test_only_a_darp_has_speeds(read):
    with pytest.raises(InputError, match="--speeds: only the problem darp"):
        read(TRIPS, problem="sarp", speeds="7:00-9:00=0.6")


def test_speeds_go_with_a_matrix_and_into_json(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trips.csv").write_text(TRIPS)
    (tmp_path / "fleet.csv").write_text(FLEET)
    (tmp_path / "times.csv").write_text("0,9,9\n9,0,9\n9,9,0\n")
    arguments = "convert trips.csv --fleet fleet.csv --matrix times.csv -o day.json --speeds"
    assert CliRunner().invoke(app, [*arguments.split(), "7:00-10:00=0.6"]).exit_code == 0
    result = darpmip.solve(darpmip.read_instance("day.json"), iterations=0, workers=1)
    assert result.figures["ride_time"] == pytest.approx(15)
    with pytest.raises(InputError, match="is not a spreadsheet, so speeds does not apply"):
        darpmip.read_instance("day.json", speeds="7:00-10:00=0.6")
