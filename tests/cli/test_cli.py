"""Tests of the command line, each in a process of its own."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import darpmip
from support.instances import EXAMPLES

COMMAND = [sys.executable, "-P", "-m", "darpmip"]
EXAMPLE = EXAMPLES / "darp-30.json"


@pytest.fixture
def run(tmp_path):
    """Return a function that runs darpmip in a temporary folder and checks its exit status."""

    def run(*arguments, status=0):
        process = subprocess.run(
            [*COMMAND, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True
        )
        assert process.returncode == status, process.stderr
        assert "Traceback" not in process.stderr
        return process

    return run


def test_each_command_works_on_a_generated_instance(run, tmp_path):
    run("generate", "--problem", "sarp", "--requests", 6, "-o", "in.json")
    assert (
        "passenger revenue" in run("solve", "in.json", "--iterations", 500, "-o", "p.json").stdout
    )
    assert "meets every rule" in run("check", "in.json", "p.json").stdout
    assert json.loads(run("slack", "in.json", "p.json", "--format", "json").stdout)["plans"] == 1
    assert "over 3 plans" in run("slack", "in.json", "--plans", 3).stdout
    assert "event model" in run("export", "in.json", "-o", "m.lp").stdout
    assert run("convert", "in.json").stdout == (tmp_path / "in.json").read_text()


def test_a_partial_plan_is_written_with_status_1(run, tmp_path):
    run("generate", "--requests", 60, "--vehicles", 1, "-o", "in.json")
    assert "partial" in run("solve", "in.json", "--iterations", 99, "-o", "p.json", status=1).stdout
    assert "coverage" in run("check", "in.json", "p.json", status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.txt"], "missing.txt: cannot be read"),
        (
            ["solve", EXAMPLE, "-o", "no/p.json", "--time-limit", 9999],
            "no/p.json: cannot be written",
        ),
        (["solve", EXAMPLE, "--time-limit", -1], "time_limit"),
        (["check", EXAMPLE, EXAMPLE], "expected 'darpmip-plan/1'"),
        (["export", EXAMPLE, "-o", "m.txt"], ".lp or .mps"),
        (["generate", "--requests", -1], "requests"),
        (["bench", EXAMPLE, "-o", "out", "--method", "magic"], "method"),
    ],
)
def test_bad_input_has_status_2(run, arguments, message):
    assert message in run(*arguments, status=2).stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("method", "shown", "signal_name"),
    [
        ("matheuristic", b"iterations", "SIGINT"),
        ("exact", b"gap", "SIGINT"),
        ("matheuristic", b"iterations", "SIGTERM"),
        ("matheuristic", b"iterations", "SIGHUP"),
    ],
)
def test_a_terminal_shows_progress_and_a_signal_keeps_the_plan(
    tmp_path, method, shown, signal_name
):
    import pty

    instance = darpmip.generate(requests=150)
    darpmip.write_instance(instance, tmp_path / "in.json")
    screen, terminal = pty.openpty()
    arguments = ["solve", "in.json", "--method", method, "--time-limit", "600", "-o", "p.json"]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
    ) as process:
        os.close(terminal)
        seen = b""
        deadline = time.monotonic() + 200
        while shown not in seen and time.monotonic() < deadline:
            seen += os.read(screen, 4096)
        if signal_name == "SIGHUP":
            os.close(screen)
        os.killpg(process.pid, number := getattr(signal, signal_name))
        assert b"(interrupted)" in process.communicate(timeout=60)[0]
    if signal_name != "SIGHUP":
        os.close(screen)
    assert shown in seen
    assert process.returncode == 128 + number
    assert darpmip.check(instance, darpmip.read_plan(tmp_path / "p.json")).ok


def test_bench_measures_gaps_and_resumes(run, tmp_path):
    (tmp_path / "best.csv").write_text("problem,file,objective\ndarp,darp-30.json,100\n")
    arguments = ["bench", EXAMPLE, "-o", "out", "--iterations", 300, "--reference", "best.csv"]
    run(*arguments, "--method", "heuristic")
    made = {file: file.stat().st_mtime_ns for file in (tmp_path / "out/runs").iterdir()}
    assert (
        "| **all** | heuristic | 2 | 2 |"
        in run(*arguments, "--method", "heuristic", "--seeds", 2).stdout
    )
    assert all(file.stat().st_mtime_ns == when for file, when in made.items())
    for row in csv.DictReader((tmp_path / "out/runs.csv").read_text().splitlines()):
        assert float(row["gap"]) == pytest.approx(float(row["objective"]) - 100)
        assert darpmip.read_plan(tmp_path / "out/runs" / row["plan"]).objective == float(
            row["objective"]
        )


def test_a_spreadsheet_gives_schedules_and_its_plan_starts_the_next_day(run, tmp_path):
    options = ["--fleet", EXAMPLES / "fleet.csv", "--speed", 30]
    day = [EXAMPLES / "trips.csv", *options]
    process = run("solve", *day, "--iterations", 3000, "-o", "new/p.json", "--report", "new")
    assert "pick up" in process.stdout
    assert "kilometres" in process.stdout
    assert "phase" not in process.stdout
    assert "Appt Time = appointment" in process.stderr
    (tmp_path / "new/p.json").rename(tmp_path / "p.json")
    run("report", *day, "p.json", "-o", "out")
    assert (tmp_path / "out/schedules/Van_1.csv").exists()
    assert run("convert", *day, "--places").stdout.startswith("lat,lon\n52.3605,4.845\n")

    trips = (EXAMPLES / "trips.csv").read_text().replace("T01,", "T99,")
    (tmp_path / "next.csv").write_text(trips)
    again = ["--start", "p.json", "--iterations", 0, "--report", "out", "--verbose"]
    assert "phase" in run("solve", "next.csv", *options, *again).stdout
    assert "T99" in (tmp_path / "out/report.html").read_text()
