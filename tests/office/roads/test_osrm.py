"""Test travel times from an OSRM server: a stub, and a real server if one is installed."""

import contextlib
import json
import os
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

import darpmip
from darpmip import InputError
from support.maps import helsinki_day


def seconds(origin, destination):
    """Return the made-up travel time of the stub, which differs by direction."""
    return round(1e5 * abs(origin[0] - destination[0]) + 7e4 * max(origin[1] - destination[1], 0))


class Stub(BaseHTTPRequestHandler):
    """A Stub serves tables of at most 25 entries, and fails on every fourth query."""

    def do_GET(self):
        self.server.query_count += 1
        address = urlsplit(self.path)
        points = [list(map(float, p.split(","))) for p in address.path.split("/")[-1].split(";")]
        query = {name: values[0].split(";") for name, values in parse_qs(address.query).items()}
        sides = {
            n: [points[int(at)] for at in query.get(n, ())] for n in ("sources", "destinations")
        }
        table = [[seconds(a, b) for b in sides["destinations"]] for a in sides["sources"]]
        status, reply = 200, {"code": "Ok", "durations": table, "distances": table}
        reply |= {name: [{"location": at, "distance": 0} for at in sides[name]] for name in sides}
        if self.server.query_count % 4 == 0:
            status, reply = 503, {}
        elif np.size(table) > 25:
            status, reply = 400, {"code": "TooBig"}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def stub():
    with ThreadingHTTPServer(("127.0.0.1", 0), Stub) as server:
        server.query_count, server.url = 0, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def expected_minutes(instance):
    points = instance.travel.coordinates
    return np.array([[seconds(a, b) / 60 for b in points] for a in points])


def test_the_table_is_split_retried_saved_and_extended(stub, tmp_path):
    day = helsinki_day(tmp_path, 6)
    instance = darpmip.read_instance(**day, osrm=stub.url)
    assert np.array(instance.travel.time) == pytest.approx(expected_minutes(instance))
    first = stub.query_count
    assert darpmip.read_instance(**day, osrm=stub.url) == instance
    assert darpmip.read_instance(**day, matrix=tmp_path / "trips.osrm.json") == instance
    assert stub.query_count == first

    longer = darpmip.read_instance(**helsinki_day(tmp_path, 7), osrm=stub.url)
    assert np.array(longer.travel.time) == pytest.approx(expected_minutes(longer))
    assert first < stub.query_count < 2 * first


def test_a_file_of_the_users_is_not_overwritten(stub, tmp_path):
    (tmp_path / "trips.osrm.json").write_text('{"durations": [[0]]}')
    with pytest.raises(InputError, match="was not saved by darpmip"):
        darpmip.read_instance(**helsinki_day(tmp_path, 1), osrm=stub.url)
    assert (stub.query_count, (tmp_path / "trips.osrm.json").read_text()) == (
        0,
        '{"durations": [[0]]}',
    )


def test_a_report_draws_straight_lines_if_the_server_gives_no_routes(stub, tmp_path, caplog):
    instance = darpmip.read_instance(**helsinki_day(tmp_path, 1), osrm=stub.url)
    plan = darpmip.solve(instance, iterations=9).plan
    darpmip.write_report(instance, plan, tmp_path / "out", osrm=stub.url)
    assert "straight lines instead of roads" in caplog.text


def test_an_unreachable_server_and_a_bad_address_are_errors(tmp_path):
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
    home, data = Path(os.environ["DARPMIP_OSRM"]), tmp_path / "town.osrm"
    (tmp_path / "town.osm.pbf").write_bytes(helsinki.read_bytes())
    extract = ["-p", home / "share/profiles/car.lua", tmp_path / "town.osm.pbf"]
    for step, words in (("extract", extract), ("contract", [data])):
        subprocess.run([home / f"bin/osrm-{step}", *words], check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = f"--ip 127.0.0.1 --port {port} --max-table-size 8".split()
    with subprocess.Popen(
        [home / "bin/osrm-routed", data, *flags], stdout=subprocess.DEVNULL
    ) as server:
        try:
            for _ in range(200):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def test_a_real_server_and_our_own_reading_of_its_map_agree(real_server, helsinki, tmp_path):
    day = helsinki_day(tmp_path, 10)
    theirs, ours = (
        darpmip.read_instance(**day, **o) for o in ({"osrm": real_server}, {"roads": helsinki})
    )
    # Over so short a way it matters that OSRM also knows where turns are forbidden.
    for name, tolerance in (("distance", 0.25), ("time", 0.35)):
        a, b = (np.array(getattr(each.travel, name), float) for each in (ours, theirs))
        assert np.nanmedian(a[b > 0] / b[b > 0]) == pytest.approx(1, abs=tolerance)
    plan = darpmip.solve(theirs, iterations=200).plan
    darpmip.write_report(theirs, plan, tmp_path / "out", osrm=real_server)
    line = json.loads((tmp_path / "out/routes.geojson").read_text())["features"][0]["geometry"]
    assert len(line["coordinates"]) > 5 * len(plan.routes[0].stops)
