"""Test the options for windows that lie unevenly about the agreed time."""

import pytest

from darpmip import InputError
from support.sheets import sheet, windows

TRIPS = sheet("pickup_time,appointment", "8:00,", ",10:00")


def test_each_side_of_a_window_has_its_option(read, caplog):
    caplog.set_level("INFO", "darpmip")
    instance = read(TRIPS, pickup_early=0, pickup_within=20, arrive_ahead=10, arrive_within=45)
    assert windows(instance) == [((480, 500), None), (None, (555, 590))]
    assert "arrival 10 to 45 min before an appointment" in caplog.text
    assert "pickup from 0 min before to 20 min after its time" in caplog.text
    assert windows(read(TRIPS, pickup_late=5))[0] == ((465, 485), None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pickup_late": -1}, "--pickup-late: expected minutes from 0 up"),
        ({"arrive_ahead": 40}, "--arrive-ahead: 40 min is more than the 30 min of --arrive-within"),
    ],
)
def test_margins_out_of_range_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(TRIPS, **options)
