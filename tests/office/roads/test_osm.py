"""Test travel times and route shapes from extracts of OpenStreetMap."""

import json

import numpy as np
import pytest

import darpmip
from darpmip.network.matrices import great_circles
from support.maps import FLEET, TRIPS, helsinki_day

# The depot, P and D lie on a one-way street. The way back is a detour, since a path is no road.
EXTRACT = """<?xml version="1.0"?><osm version="0.6">
<node id="1" lat="52.30" lon="4.9"/><node id="2" lat="52.31" lon="4.9"/>
<node id="3" lat="52.32" lon="4.9"/><node id="4" lat="52.31" lon="4.92"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="99"/><tag k="highway" v="primary"/>
  <tag k="oneway" v="yes"/><tag k="maxspeed" v="80"/></way>
<way id="2"><nd ref="1"/><nd ref="4"/><nd ref="3"/><tag k="highway" v="residential"/></way>
<way id="3"><nd ref="3"/><nd ref="1"/><tag k="highway" v="footway"/></way>
<way id="4"><nd ref="2"/><nd ref="1"/><tag k="highway" v="service"/>
  <tag k="access" v="private"/></way>
</osm>"""


def test_one_way_streets_limits_and_closed_roads(tmp_path):
    files = {"path": TRIPS, "fleet": FLEET, "roads": EXTRACT}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    travel = darpmip.read_instance(**{name: tmp_path / name for name in files}, speed=30).travel
    assert travel.between(0, 1) == pytest.approx((1.112, 1.112), abs=1e-3)  # at 75% of 80 km/h
    assert travel.between(2, 0) == pytest.approx((3.513, 7.026), abs=2e-3)
    assert travel.between(1, 0) == pytest.approx((4.625, 8.138), abs=2e-3)


def test_a_real_extract_gives_times_and_routes_that_follow_its_roads(helsinki, tmp_path):
    instance = darpmip.read_instance(**helsinki_day(tmp_path, 10), roads=helsinki)
    points, km = np.array(instance.travel.coordinates), np.array(instance.travel.distance, float)
    straight = great_circles(points[:, None], points)
    assert 1.1 < np.median(km[straight > 0] / straight[straight > 0]) < 2
    assert not np.allclose(km, km.T)
    result = darpmip.solve(instance, iterations=200)
    assert result.feasible
    darpmip.write_report(instance, result.plan, tmp_path / "out", roads=helsinki)
    line = json.loads((tmp_path / "out/routes.geojson").read_text())["features"][0]["geometry"]
    line = np.array(line["coordinates"])
    drawn = great_circles(line[:-1], line[1:]).sum()  # with the steps between door and road
    assert result.objective < drawn < result.objective + 0.2 * len(points)
