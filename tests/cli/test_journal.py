"""The commands `darpmip journal` and `darpmip desk`."""

import re
import shlex
import signal
import subprocess
import sys

import pytest
import urllib3
from typer.testing import CliRunner

import darpmip
from darpmip import InputError, Journal
from darpmip.cli import app
from darpmip.cli.journal import KINDS
from darpmip.office.journal.events import REPORTS
from support.desks import journal_of, stops_of, write_sheets

SHEETS = "trips.csv --fleet fleet.csv --speed 30"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return a function that runs a command beside the small sheets, and gives its output."""
    write_sheets(tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stdout

    return run


def test_a_day_is_run_from_the_command_line(run):
    run(f"solve {SHEETS} --iterations 300 --workers 1 --method heuristic -o plan.json")
    assert "5 of 5 trips" in run(f"journal start {SHEETS} --plan plan.json --promise 15 -o j")
    booking = "journal offer j --from '2 West' --to 52.06,4.02 --pickup 13:00 --now 8:00 --key call"
    assert run(booking).startswith("From: 2 West Road\n1. 13:00 with Van 1")
    assert "2. 08:00 N-" in run(f"{booking} --accept 1")
    assert "2. 08:00 N-" in run(f"{booking} --accept 1")
    move = "journal record j move --trip C --vehicle 'Van 2' --now 8:05"
    assert "Nothing is recorded" in run(f"{move} --preview")
    assert "3. 08:05 C is moved to Van 2\nNew sheets for" in run(move)
    run("journal record j unlock --trip C --now 8:06")
    assert "The cost falls" in run(
        "journal improve j --iterations 300 --workers 1 --now 8:07 --accept"
    )
    run("journal record j delay --vehicle 'Van 1' --minutes 45 --now 8:50")
    run("journal undo j --now 8:51")
    assert "A-back is booked for 12:" in run("journal offer j --id A-back --now 12:00 --accept 1")
    assert "6. 08:50 Van 1 is 45 min late (undone by entry 7)" in run("journal show j --now 12:00")
    run("journal export j day.json now.json")
    assert "meets every rule" in run("check day.json now.json")
    assert len(stops_of(darpmip.read_plan("now.json"))) == 2 * 7
    assert Journal("j").settings.promise == 15
    assert KINDS.split(", ") == list(REPORTS)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"journal start {SHEETS} -o trips.csv", "trips.csv: exists already"),
        (f"desk {SHEETS} --port 0 --journal day.journal", "run: darpmip desk day.journal"),
        ("desk day.journal --port 0 --promise 5", "leave out the options for a new journal"),
        ("desk day.journal --port 0 --fleet fleet.csv", "leave out the options for a new journal"),
        ("desk day.journal --port 0 --certificate fleet.csv", "expected a certificate"),
        ("journal export day.journal day.journal p.json", "would overwrite an input file"),
        ("journal record day.journal delay --trip B", "vehicle: is missing"),
        ("journal show trips.csv", "trips.csv: cannot be read: it is not a journal"),
    ],
)
def test_bad_input_is_refused_and_overwrites_nothing(run, tmp_path, command, message):
    journal_of(tmp_path)
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=message):
        run(command)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files


def test_one_command_starts_the_desk_from_the_two_sheets_on_loopback(run):
    options = f"desk {SHEETS} --port 0 --now 8:30 --time-limit 0.2 --no-improve"
    command = [sys.executable, "-P", "-m", "darpmip", *options.split()]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as desk:
        try:
            assert "The journal is trips.journal. It is 08:30." in desk.stdout.readline()
            link = re.fullmatch(
                r"Open (http://127.0.0.1:\d+)/#token=(.{40,})\n", desk.stdout.readline()
            )
            report = {"kind": "cancellation", "trip": "B"}
            headers = {"Authorization": f"Bearer {link[2]}"}
            answer = urllib3.request("POST", f"{link[1]}/api/reports", json=report, headers=headers)
        finally:
            desk.send_signal(signal.SIGTERM)
            _, errors = desk.communicate(timeout=30)
    assert (answer.status, desk.returncode, "Traceback" in errors) == (200, 143, False)
    assert Journal("trips.journal").day().plan.withdrawn == {"B": "cancelled"}


def test_the_riders_to_ring_come_with_their_names_and_numbers(run, tmp_path):
    journal_of(tmp_path)
    delay = "journal record day.journal delay --vehicle 'Van 1' --minutes 45 --now 8:50"
    for command in (f"{delay} --preview", delay, "journal show day.journal --now 8:50"):
        assert "(Rider B, 555 0102)" in run(command)
