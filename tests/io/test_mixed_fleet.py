"""The files of Malheiros et al."""

import itertools

import pytest

import darpmip
from darpmip import InputError
from darpmip.studies.bench.tables import read_references
from support.instances import EXAMPLES

TEXT = """\
5 2
480 1 6 0 1
400 2 1 1 1
480 1 6 0 1
480 1 6 0 1
480 1 6 0 1
0\t0.0\t0.0\t0\t0\t0\t0\t0\t0\t10\t500
1\t1.5\t2.0\t3\t30\t1\t0\t1\t0\t0\t1440
2\t-4.0\t0.5\t2\t25\t0\t0\t0\t1\t60\t75
3\t7.0\t-1.0\t3\t0\t-1\t0\t-1\t0\t100\t115
4\t2.0\t8.0\t2\t0\t0\t0\t0\t-1\t0\t1440
5\t0.0\t0.0\t0\t0\t0\t0\t0\t0\t0\t490
"""


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    return darpmip.read_instance(tmp_path / "file", **options)


def test_vehicles_take_the_four_depots_in_turn(tmp_path):
    instance = read(tmp_path, TEXT)
    depots = [(-5, -5), (5, 5), (-5, 5), (5, -5), (-5, -5)]
    assert [(v.start, v.end) for v in instance.vehicles] == [(depot, depot) for depot in depots]
    assert [(v.shift, v.max_duration) for v in instance.vehicles[:2]] == [
        ((10, 490), 480),
        ((10, 490), 400),
    ]
    second = instance.requests[1]
    assert (second.id, second.max_ride, second.load) == ("2", 25, {"wheelchairs": 1})
    assert second.pickup == darpmip.Stop(at=(-4, 0.5), window=(60, 75), service=2)
    assert second.dropoff.at == (2, 8)


def can_be_seated(riders, places):
    """Try every way to give the escorts, seated patients and stretchers a place each."""
    needs = [kind for kind, count in enumerate(riders) for _ in range(count)]
    seats = [kind for kind, count in enumerate(places) for _ in range(count)]
    return any(
        all(seat >= need for seat, need in zip(chosen, needs, strict=True))
        for chosen in itertools.permutations(seats, len(needs))
    )


def test_a_load_fits_exactly_if_its_riders_can_be_seated(tmp_path):
    counts = list(itertools.product(range(3), repeat=3))
    lines = [f"{len(counts)} {len(counts)}", *(f"99 {a} {b} {c} 0" for a, b, c in counts)]
    loads = [(0, 0, 0), *counts, *((-a, -b, -c) for a, b, c in counts), (0, 0, 0)]
    lines += [f"{node} 0 0 0 0 {a} {b} {c} 0 0 99" for node, (a, b, c) in enumerate(loads)]
    instance = read(tmp_path, "\n".join(lines))
    for riders, request in zip(counts, instance.requests, strict=True):
        for places, vehicle in zip(counts, instance.vehicles, strict=True):
            fits = all(vehicle.capacity.get(unit, 0) >= n for unit, n in request.load.items())
            assert fits == can_be_seated(riders, places)


@pytest.mark.parametrize(("newline", "encoding"), [("\r\n", "utf-8-sig"), (" \r\r", "utf-16")])
def test_line_endings_and_encoding_make_no_difference(tmp_path, newline, encoding):
    assert read(tmp_path, TEXT.replace("\n", newline), encoding) == read(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 2\n", "0 2\n", "line 1: vehicles must be"),
        ("5 2\n", "5 2.5\n", "line 1: requests must be"),
        ("5 2\n", "5 3\n", "line 1: 5 vehicles and 3 requests need 13 more lines, but 11 follow"),
        ("400 2 1 1 1", "400 2 1 1", "line 3: expected 5 numbers"),
        ("400 2 1", "400 2 -1", "line 3: a vehicle's places must not be negative"),
        ("400 2", "0 2", "line 3: max_duration"),
        ("2\t-4.0", "7\t-4.0", "line 9: expected id 2, found 7"),
        ("-4.0", "west", "line 9: x must be a finite number"),
        ("30\t1", "30\t-1", "line 8: expected a pickup"),
        ("30\t1", "-30\t1", "line 8: max_ride"),
        ("0\t-1\t0\t-1", "0\t-1\t-1\t0", "line 10: its loads do not undo those of line 8"),
        ("-1.0\t3\t0", "-1.0\t3\t9", "line 10: the ride limit belongs on line 8"),
        ("100\t115", "120\t115", "line 10: dropoff.window: it opens at 120"),
        ("0\t10\t500", "1\t10\t500", "line 7: expected a depot"),
        ("10\t500", "-10\t500", "line 7: shift"),
        ("0\t490", "0\t5", "line 12: shift: it opens at 10"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TEXT.replace(old, new))


def test_a_place_for_the_depot_is_warned_of(tmp_path, caplog):
    assert read(tmp_path, TEXT.replace("0\t0.0\t0.0", "0\t3.0\t0.0")) == read(tmp_path, TEXT)
    assert caplog.text.count("the depot's place is unused") == 1


def test_the_published_value_is_the_optimum_of_this_reading(public):
    name = "a10-80hetIUY.txt"
    instance = darpmip.read_instance(public / "mixed-fleets" / name)
    result = darpmip.solve(instance, method="exact", iterations=100_000, workers=1)
    best = read_references(EXAMPLES / "reference.csv")["darp", name]
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=0.006))
