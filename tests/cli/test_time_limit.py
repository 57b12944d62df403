"""The command's time limit pays for reading and writing too."""

import pytest
from typer.testing import CliRunner

import darpmip
from darpmip.cli import app
from darpmip.cli.solve import _time_for_solving
from support.instances import EXAMPLES


@pytest.mark.parametrize(
    ("limit", "reading", "requests", "left"),
    [
        (120, 5, 25_000, 112.5),
        (10, 60, 100, 9.91),  # A small day's roads may take long.
        (10, 9, 50_000, 5),
        (None, 5, 25_000, None),
        (-1, 5, 25_000, -1),
    ],
)
def test_the_solve_gets_what_reading_and_writing_leave(limit, reading, requests, left):
    assert _time_for_solving(limit, reading, requests) == pytest.approx(left)


def test_the_command_passes_that_on(monkeypatch):
    limits = []

    def solve(_, time_limit, **__):
        limits.append(time_limit)
        raise darpmip.InputError("enough")

    monkeypatch.setattr(darpmip, "solve", solve)
    CliRunner().invoke(app, ["solve", str(EXAMPLES / "darp-30.json"), "--time-limit", "10"])
    assert 9.97 < limits[0] < 10
