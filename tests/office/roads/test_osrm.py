"""Test travel times from an OSRM server: a stub, and a real server if one is installed."""

import json
import os
import socket
import time
from pathlib import Path

import numpy as np
import pytest

import darpmip
from darpmip import InputError
from darpmip.office.roads.osrm_server import Server
from support.maps import helsinki_day
from support.osrm import real_osrm
from support.servers import serving


def seconds(origin, destination):
    """Return the made-up travel time of the stub, which differs by direction."""
    return round(1e5 * abs(origin[0] - destination[0]) + 7e4 * max(origin[1] - destination[1], 0))


def table_reply(query):
    """Return the stub's answer to a query. It refuses tables of more than 25 entries."""
    points = [list(map(float, p.split(","))) for p in query.path.split("/")[-1].split(";")]
    options = {name: value.split(";") for name, value in query.options}
    sides = {n: [points[int(at)] for at in options.get(n, ())] for n in ("sources", "destinations")}
    table = [[seconds(a, b) for b in sides["destinations"]] for a in sides["sources"]]
    if np.size(table) > 25:
        return 400, {"code": "TooBig"}
    waypoints = {name: [{"location": at, "distance": 0} for at in sides[name]] for name in sides}
    return 200, {"code": "Ok", "durations": table, "distances": table} | waypoints


@pytest.fixture
def stub():
    """A server that fails on every fourth query."""
    with serving(lambda q: table_reply(q) if len(server.queries) % 4 else (503, {})) as server:
        yield server


@pytest.fixture
def waits(monkeypatch):
    """The seconds of each sleep, which takes no time."""
    seconds_slept = []
    monkeypatch.setattr(time, "sleep", seconds_slept.append)
    return seconds_slept


def expected_minutes(instance):
    points = instance.travel.coordinates
    return np.array([[seconds(a, b) / 60 for b in points] for a in points])


def test_the_table_is_split_retried_saved_and_extended(stub, tmp_path):
    day = helsinki_day(tmp_path, 6)
    instance = darpmip.read_instance(**day, osrm=stub.url)
    assert np.array(instance.travel.time) == pytest.approx(expected_minutes(instance))
    first = len(stub.queries)
    assert darpmip.read_instance(**day, osrm=stub.url) == instance
    assert darpmip.read_instance(**day, matrix=tmp_path / "trips.osrm.json") == instance
    assert len(stub.queries) == first

    longer = darpmip.read_instance(**helsinki_day(tmp_path, 7), osrm=stub.url)
    assert np.array(longer.travel.time) == pytest.approx(expected_minutes(longer))
    assert first < len(stub.queries) < 2 * first


def test_a_file_of_the_users_is_not_overwritten(stub, tmp_path):
    (tmp_path / "trips.osrm.json").write_text('{"durations": [[0]]}')
    with pytest.raises(InputError, match="was not saved by darpmip"):
        darpmip.read_instance(**helsinki_day(tmp_path, 1), osrm=stub.url)
    assert (len(stub.queries), (tmp_path / "trips.osrm.json").read_text()) == (
        0,
        '{"durations": [[0]]}',
    )


def test_a_report_draws_straight_lines_if_the_server_gives_no_routes(stub, tmp_path, caplog):
    instance = darpmip.read_instance(**helsinki_day(tmp_path, 1), osrm=stub.url)
    plan = darpmip.solve(instance, iterations=9).plan
    darpmip.write_report(instance, plan, tmp_path / "out", osrm=stub.url)
    assert "straight lines instead of roads" in caplog.text


@pytest.mark.parametrize(("header", "expected"), [("7", [7]), ("at once", [])])
def test_the_wait_that_the_server_asks_for_is_kept(tmp_path, waits, header, expected):
    refusal = (429, {}, ("Retry-After", header))
    with serving(lambda q: table_reply(q) if server.queries[1:] else refusal) as server:
        darpmip.read_instance(**helsinki_day(tmp_path, 1), osrm=server.url)
    assert (waits, len(server.queries)) == (expected, 2)


def test_a_server_that_asks_for_a_long_wait_is_left_alone(tmp_path, waits):
    with (
        serving(lambda _: (503, {}, ("Retry-After", "3600"))) as server,
        pytest.raises(InputError, match="is busy; try again in 60 minutes"),
    ):
        darpmip.read_instance(**helsinki_day(tmp_path, 1), osrm=server.url)
    assert (waits, len(server.queries)) == ([], 1)


def test_each_service_gets_only_its_own_options():
    points = [(24.94, 60.17), (24.95, 60.17)]
    route = (200, {"code": "Ok", "routes": [{"legs": [{"steps": []}]}]})
    with serving(lambda q: table_reply(q) if "table" in q.path else route) as server:
        options = "key=k&fallback_speed=9&scale_factor=2&annotations=duration&alternatives=false"
        client = Server(f"{server.url}/table/v1/car?{options}")
        list(client.table_blocks(points, [0], [1]))
        list(client.shapes(points))
    to_table, to_route = (" ".join(name for name, _ in query.options) for query in server.queries)
    assert to_table == "sources destinations annotations key fallback_speed scale_factor"
    assert to_route == "overview steps geometries continue_straight key alternatives"


def test_an_unreachable_server_and_a_bad_address_are_errors(tmp_path, waits):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://user:secret@127.0.0.1:{not_listening.getsockname()[1]}"
        with pytest.raises(InputError, match=r"^http://127\S+: no answer, even on trying again"):
            darpmip.read_instance(**helsinki_day(tmp_path, 1), osrm=url)
    with pytest.raises(InputError, match="--osrm: expected an address"):
        darpmip.read_instance(**helsinki_day(tmp_path, 1), osrm="file:///table")


@pytest.fixture
def real_server(helsinki, tmp_path):
    if not os.environ.get("DARPMIP_OSRM"):
        pytest.skip("DARPMIP_OSRM is not set")
    with real_osrm(Path(os.environ["DARPMIP_OSRM"]), helsinki, tmp_path, max_table_size=8) as url:
        yield url


def test_a_real_server_and_our_own_reading_of_its_map_agree(real_server, helsinki, tmp_path):
    day = helsinki_day(tmp_path, 10)
    theirs, ours = (
        darpmip.read_instance(**day, **o) for o in ({"osrm": real_server}, {"roads": helsinki})
    )
    for name, tolerance in (("distance", 0.01), ("time", 0.35)):
        a, b = (np.array(getattr(each.travel, name), float) for each in (ours, theirs))
        assert np.nanmedian(a[b > 0] / b[b > 0]) == pytest.approx(1, abs=tolerance)
    plan = darpmip.solve(theirs, iterations=200).plan
    darpmip.write_report(theirs, plan, tmp_path / "out", osrm=f"{real_server}?scale_factor=1.2")
    line = json.loads((tmp_path / "out/routes.geojson").read_text())["features"][0]["geometry"]
    assert len(line["coordinates"]) > 5 * len(plan.routes[0].stops)
