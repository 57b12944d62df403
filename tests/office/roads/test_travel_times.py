"""Test travel times from matrices, saved replies of OSRM and GraphML networks."""

import io
import json
import tracemalloc

import numpy as np
import openpyxl
import pytest

import darpmip
from darpmip import InputError
from darpmip.office.roads.places import format_places
from support.maps import FLEET, MATRIX, MINUTES, OSRM, ROADS, TRIPS

ONE_WAY = '<data key="oneway">True</data>'


def snapped(location, metres):
    waypoints = [{"location": location, "distance": metres}] * 3
    return json.dumps(json.loads(OSRM) | {"sources": waypoints, "destinations": waypoints})


def undirected(last_street):
    keys = "".join(
        f'<key id="{name}" for="edge" attr.name="{name}" attr.type="string"/>'
        for name in ("oneway", "from", "to")
    )
    roads = ROADS.replace('<graph edgedefault="', f'{keys}<graph edgedefault="un')
    return roads.replace("240</data>", f"240</data>{last_street}")


@pytest.fixture
def read(tmp_path):
    def read(**options):
        files = {"path": TRIPS, "fleet": FLEET}
        files |= {
            name: options.pop(name) for name in ("matrix", "distances", "roads") if name in options
        }
        for name, text in files.items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return darpmip.read_instance(**{name: tmp_path / name for name in files}, **options)

    return read


@pytest.mark.parametrize(
    "options",
    [
        {"matrix": MATRIX, "distances": "0;1;2,5\n3,5;0;1,5\n2;3;0"},
        {
            "matrix": "0,120,300\n420,0,180\n240,360,0",
            "matrix_unit": "seconds",
            "distances": "0,1,2.5\n3.5,0,1.5\n2,3,0",
        },
        {"matrix": OSRM},
        {"roads": ROADS, "speed": 30},
    ],
)
def test_every_source_gives_minutes_and_kilometres_by_direction(read, options):
    instance = read(**options)
    assert np.array(instance.travel.time) == pytest.approx(np.array(MINUTES))
    assert np.array(instance.travel.distance) == pytest.approx(np.array(MINUTES) / 2)
    assert (
        format_places(instance)
        == format_places(read(speed=1))
        == "lat,lon\n52.3,4.9\n52.31,4.9\n52.32,4.9\n"
    )
    assert darpmip.solve(instance, iterations=9).objective == pytest.approx(4.5)


@pytest.mark.parametrize("method", ["matheuristic", "exact"])
@pytest.mark.parametrize(
    "options",
    [
        {"matrix": OSRM.replace("[240, 360, 0]", "[null, null, 0]")},
        {"matrix": MATRIX.replace("0,4,6", "0,,")},
        {"roads": ROADS.replace('source="3" target="1"', 'source="1" target="3"'), "speed": 30},
    ],
)
def test_an_unreachable_stop_is_reported_and_left_unserved(read, options, method, caplog, tmp_path):
    darpmip.write_instance(read(**options), tmp_path / "converted.json")
    assert "no way from the dropoff of trip a" in caplog.text
    result = darpmip.solve(
        darpmip.read_instance(tmp_path / "converted.json"), iterations=9, method=method
    )
    assert result.plan.unserved[0].reason == "unreachable: there is no way back from the drop-off"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"matrix": MATRIX.replace("52.31 4.9,3", "52.4 4.9,3")},
            "no entry for the pickup of trip a",
        ),
        ({"matrix": MATRIX.replace(",3,7", ",-3,7")}, "row 3, column 2"),
        ({"matrix": "0,1\n1,0"}, "2 rows and no labels, but there are 3 places"),
        ({"matrix": OSRM.replace("52.31", "52.5")}, "no entry for the pickup"),
        ({"matrix": '{"code": "TooBig", "message": "Too many"}'}, "OSRM answered TooBig"),
        ({"matrix": OSRM, "speed": 30}, "leave --speed"),
        ({"roads": ROADS}, "edge from 2 to 3: has no travel_time"),
        ({"roads": ROADS.replace("52.3", "580000"), "speed": 30}, "unprojected"),
        ({"roads": ROADS.replace(">4.9<", ">6.9<"), "speed": 30}, "km from the nearest road"),
        ({"matrix": '0,"1,500",3\n1,0,2\n3,2,0'}, "row 1, column 2: '1,500': could be thousands"),
        ({"matrix": snapped([6.02, 50.76], 6_660_000)}, "6,660 km .*(\n.*)+longitude first"),
        ({"matrix": snapped([4.9, 52.14], 20_000)}, "trip a is 20 km from the nearest road"),
        ({"roads": undirected(ONE_WAY), "speed": 30}, "is one-way, but the graph is undirected"),
        ({"roads": ROADS[:400], "speed": 30}, "not a readable GraphML"),
    ],
)
def test_a_faulty_source_of_travel_times_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


def test_an_undirected_graph_keeps_its_one_way_streets(read):
    roads = undirected(ONE_WAY + '<data key="from">3</data><data key="to">1</data>')
    roads = roads.replace(">240<", ">60<")
    time = read(roads=roads, speed=30).travel.time
    assert (time[2][0], time[0][2]) == pytest.approx((1, 5))


def test_negative_estimated_and_far_snapped_entries_of_a_reply_are_accepted(read, caplog):
    reply = json.loads(OSRM) | {"fallback_speed_cells": [[0, 2], [1, 2]]}
    reply["distances"][0][1] = -8.7
    reply["sources"][1]["distance"] = 800
    assert read(matrix=json.dumps(reply)).travel.distance[0][1] == 0
    assert "2 travel times are guesses" in caplog.text
    assert "the pickup of trip a is 800 m from the nearest road" in caplog.text


def test_one_clear_decimal_resolves_the_others_and_the_diagonal_may_be_empty(read):
    time = read(matrix="-\t1,500\t3\n0,5\t-\t2\n3\t2\t-").travel.time
    assert time == ((0, 1.5, 3), (0.5, 0, 2), (3, 2, 0))


def test_a_workbook_is_not_mistaken_for_json_because_of_its_time_stamp(read):
    book = openpyxl.Workbook()
    for row in MINUTES:
        book.active.append(row)
    book.save(content := io.BytesIO())
    assert (
        read(matrix=content.getvalue()[:10] + b"{" + content.getvalue()[11:]).travel.time == MINUTES
    )


@pytest.mark.parametrize(
    ("name", "head", "line", "message"),
    [
        ("path", TRIPS, "b,52.31,4.9,52.32,4.9\n", "more than 50,000 trips"),
        ("matrix", "", "12," * 5000 + "12\n", "has 5,001 entries"),
        (
            "matrix",
            "," + "52.3 4.9," * 5001 + "\n",
            "52.3 4.9" + ",12" * 5001 + "\n",
            "5,000 places",
        ),
        ("matrix", '{"durations": [', "[" + "12," * 5000 + "12],", "5,000 places"),
    ],
    ids=["trips", "matrix", "labelled", "json"],
)
def test_an_oversized_file_is_refused_before_it_is_unpacked(tmp_path, name, head, line, message):
    size = 30_000_000
    files = {
        "path": TRIPS,
        "fleet": FLEET,
        "matrix": MATRIX,
        name: head + line * (size // len(line)),
    }
    for each, text in files.items():
        (tmp_path / each).write_text(text)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            darpmip.read_instance(**{each: tmp_path / each for each in files})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * size
