"""Test the columns of the operating rules in the tables of trips and vehicles."""

import pytest

import darpmip
from darpmip import Break, InputError

TRIPS = """\
id,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,needs,vehicles,private,priority,booking,setup,dropoff_setup
a,52.1,4.1,52.2,4.2,"Lift, oxygen",day; night,Yes,2.5,0017,2,3
b,52.1,4.1,52.2,4.2,,,no,,,,
"""
FLEET = """\
id,start_lat,start_lon,shift_start,shift_end,seats,seats_2,wheelchairs_2,skills,returns,fixed_cost,break_earliest,break_latest,break_duration
day,52,4,12:00,20:00,8,4,2,"lift,Oxygen",no,80,11:30,13:30,30
night,52,4,22:00,6:00,4,,,,,,1:00,2:00,0:45
"""


def read(tmp_path, trips=TRIPS, fleet=FLEET, **options):
    (tmp_path / "trips.csv").write_text(trips)
    (tmp_path / "fleet.csv").write_text(fleet)
    return darpmip.read_instance(
        tmp_path / "trips.csv", fleet=tmp_path / "fleet.csv", speed=30, **options
    )


def test_every_rule_has_its_columns(tmp_path):
    instance = read(tmp_path)
    (a, b), (day, night) = instance.requests, instance.vehicles
    assert (a.needs, a.vehicles, a.private) == (("lift", "oxygen"), ("day", "night"), True)
    assert (a.priority, a.booking, a.pickup.setup, a.dropoff.setup) == (2.5, "0017", 2, 3)
    assert (b.needs, b.vehicles, b.private, b.priority, b.booking) == ((), None, False, 1, None)
    assert day.capacity == ({"seats": 8}, {"seats": 4, "wheelchairs": 2})
    assert (day.skills, day.returns, day.fixed_cost) == (("lift", "oxygen"), False, 80)
    assert day.breaks == (Break(window=(690, 810), duration=30),)
    assert (night.capacity, night.returns) == ({"seats": 4}, True)
    assert night.breaks == (Break(window=(1500, 1560), duration=45),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Yes", "maybe", "row 2, column private: 'maybe': expected yes or no"),
        ("2.5", "0", "column priority: '0': must be more than 0"),
        ("; night", "; bus", "column vehicles: there is no vehicle 'bus'"),
        ("13:30,30", "13:30,", "row 2, column break_duration: is empty, but break_earliest is not"),
        ("11:30,13:30", "13:30,13:00", "column break_latest: lies before break_earliest"),
        ("break_duration", "break_durations", "did you mean break_duration"),
    ],
)
def test_a_cell_that_cannot_state_its_rule_is_named(tmp_path, caplog, old, new, message):
    read(tmp_path, TRIPS.replace(old, new), FLEET.replace(old, new))
    assert message in caplog.text
    assert "only a note" in caplog.text


def test_another_problem_refuses_a_declared_column_that_it_would_ignore(tmp_path):
    with pytest.raises(InputError, match="column booking: has no meaning with --problem sarp"):
        read(tmp_path, problem="sarp", columns={"booking": "booking"})
