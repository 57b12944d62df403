"""The files of Li and Lim and of Sartori and Buriol."""

import pytest

import darpmip
from darpmip import InputError
from darpmip.io.pdptw import format_route_list

LI_LIM = """\
3\t20\t1
0\t0\t0\t0\t0\t200\t0\t0\t0
1\t0\t8\t-5\t0\t100\t2\t3\t0
2\t4\t0\t7\t50\t90\t2\t0\t4
3\t0\t3\t5\t0\t20\t2\t0\t1
4\t9\t0\t-7\t0\t150\t2\t2\t0
"""
CITY = """\
NAME: tiny
LOCATION: Nowhere: the centre
COMMENT: a pickup and its delivery
TYPE: PDPTW
SIZE: 3
DISTRIBUTION: random
DEPOT: central
ROUTE-TIME: 240
TIME-WINDOW: 60
CAPACITY: 9
NODES
0 41.1 2.1 0 0 240 0 0 0
1 41.2 2.2 4 10 70 5 0 2
2 41.3 2.3 -4 30 90 5 1 0
EDGES
0 3 9
4 0 5
7 6 0
EOF
"""


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    return darpmip.read_instance(tmp_path / "file", **options)


def test_li_lim_pairs_its_rows_by_their_ids(tmp_path):
    instance = read(tmp_path, LI_LIM)
    trips = [(r.id, r.pickup.at, r.dropoff.at, r.load, r.max_ride) for r in instance.requests]
    assert trips == [
        ("2", (4, 0), (9, 0), {"seats": 7}, None),
        ("3", (0, 3), (0, 8), {"seats": 5}, None),
    ]
    assert [(v.fixed_cost, v.shift) for v in instance.vehicles] == [(100_000, (0, 200))] * 3


def test_a_city_has_a_matrix_and_a_vehicle_for_each_request(tmp_path):
    instance = read(tmp_path, CITY)
    assert instance.travel.point(1) == (2.2, 41.2)
    assert len(instance.vehicles) == 1
    assert darpmip.solve(instance, iterations=10).objective == 100_000 + 3 + 5 + 7


@pytest.mark.parametrize("text", [LI_LIM, CITY])
@pytest.mark.parametrize(("newline", "encoding"), [("\r\n", "utf-8-sig"), (" \r\r", "utf-16")])
def test_line_endings_and_encoding_make_no_difference(tmp_path, text, newline, encoding):
    assert read(tmp_path, text.replace("\n", newline), encoding) == read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LI_LIM, "3\t20", "0\t20", "line 1: vehicles must be"),
        (LI_LIM, "3\t20", "3\t-1", "line 1: capacity"),
        (LI_LIM, "-5", "-4", "line 3: load -4 does not undo the 5 of line 5"),
        (LI_LIM, "\t0\t4\n", "\t0\t9\n", "line 4: its partner 9 is not in the file"),
        (LI_LIM, "\t0\t4\n", "\t0\t1\n", "line 4: its partner on line 3 does not name it"),
        (LI_LIM, "50\t90", "95\t90", "line 4: pickup.window: it opens at 95"),
        (LI_LIM, "4\t9", "5\t9", "line 6: expected id 4"),
        (LI_LIM, "\t2\t2\t0", "\t2", "line 6: expected 9 numbers"),
        (CITY, "SIZE: 3", "SIZE: 5", "line 5: SIZE is 5, but NODES has 3 lines"),
        (CITY, "SIZE: 3", "SIZE: 5001", "line 5: .* at most 5,000 places"),
        (CITY, "7 6 0\nEOF\n", "", "EDGES has 2 lines"),
        (CITY, "4 0 5", "4 0 x", "line 17: the time to node 2 must be a finite number"),
        (CITY, "4 0 5", "4 0 -5", "line 17: a travel time"),
        (CITY, "PDPTW", "CVRP", "line 4: TYPE must be PDPTW"),
        (CITY, "CAPACITY: 9\n", "", "CAPACITY is missing"),
        (CITY, "TIME: 240", "TIME: 200", "line 8: ROUTE-TIME is 200"),
        (CITY, "EDGES\n", "", "ends without EDGES"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text.replace(old, new))


def test_a_route_list_has_the_files_own_node_numbers(tmp_path):
    instance = read(tmp_path, LI_LIM)
    plan = darpmip.solve(instance, iterations=500).plan
    lines = format_route_list(instance, plan, "tiny").splitlines()
    assert (lines[0], lines[-2:]) == ("Instance name : tiny", ["Solution", "Route 1 : 3 1 2 4"])
    with pytest.raises(InputError, match="meets every rule"):
        format_route_list(instance, plan.model_copy(update={"routes": ()}), "tiny")
    with pytest.raises(InputError, match="only a file of Li and Lim"):
        format_route_list(darpmip.generate(requests=1), plan, "other")


@pytest.mark.parametrize(("file", "vehicles"), [("li-lim/lr101", 19), ("cities/ber-n100-1", 13)])
def test_reaches_the_best_known_fleet(public, referee, file, vehicles):
    result = darpmip.solve(
        darpmip.read_instance(public / f"{file}.txt"), iterations=200_000, workers=1
    )
    assert result.figures["vehicles_used"] == vehicles
    referee(public / f"{file}.txt", result)
