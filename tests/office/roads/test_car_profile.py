"""Test which ways, barriers and turns are open to a van, and that a real OSRM agrees."""

import os
from pathlib import Path

import pytest

from darpmip.office.roads.car_profile import crossing_minutes
from darpmip.office.roads.osrm_server import Server
from darpmip.office.roads.road_files import read_road_network
from support.maps import Sketch
from support.osrm import real_osrm

ROAD = "highway=residential"
OPEN, CLOSED, FORWARD, BACKWARD = (True, True), (False, False), (True, False), (False, True)
# Each case has the tags of a shortcut, those of the node in its middle, and whether a van takes it
# in each direction.
SHORTCUTS = [
    (ROAD, "", OPEN),
    ("highway=footway", "", CLOSED),
    ("highway=track", "", CLOSED),
    ("highway=track|motor_vehicle=yes", "", OPEN),
    ("highway=pedestrian|motor_vehicle=destination", "", CLOSED),
    ("highway=steps|access=yes", "", CLOSED),
    ("highway=service|service=emergency_access", "", CLOSED),
    (f"{ROAD}|area=yes", "", CLOSED),
    (f"{ROAD}|construction=yes", "", CLOSED),
    (f"{ROAD}|construction=minor", "", OPEN),
    (f"{ROAD}|impassable=yes", "", CLOSED),
    (f"{ROAD}|access=no", "", CLOSED),
    (f"{ROAD}|access=no|motorcar=yes", "", OPEN),
    (f"{ROAD}|access=yes|vehicle=bus", "", CLOSED),
    (f"{ROAD}|access=private", "", CLOSED),
    (f"{ROAD}|motor_vehicle=destination", "", CLOSED),
    (f"{ROAD}|motor_vehicle=agricultural;forestry", "", CLOSED),
    (f"{ROAD}|motor_vehicle=agricultural; yes", "", OPEN),
    (f"{ROAD}|motor_vehicle:backward=no", "", FORWARD),
    (f"{ROAD}|hov=designated", "", CLOSED),
    (f"{ROAD}|hov:lanes=designated|designated", "", CLOSED),
    (f"{ROAD}|hov:lanes=designated|yes", "", OPEN),
    (f"{ROAD}|maxheight=1.8", "", CLOSED),
    (f"{ROAD}|maxheight=6'2\"", "", CLOSED),
    (f"{ROAD}|maxheight=7'", "", OPEN),
    (f"{ROAD}|maxheight=default", "", OPEN),
    (f"{ROAD}|maxwidth=1,5", "", CLOSED),
    (f"{ROAD}|maxweight=1500 kg", "", CLOSED),
    (f"{ROAD}|maxweight=3.5", "", OPEN),
    (f"{ROAD}|oneway=yes", "", FORWARD),
    (f"{ROAD}|oneway=-1", "", BACKWARD),
    (f"{ROAD}|oneway=reversible", "", CLOSED),
    (f"{ROAD}|oneway=alternating", "", OPEN),
    (f"{ROAD}|oneway:motor_vehicle=yes", "", FORWARD),
    (f"{ROAD}|oneway=yes|oneway:motorcar=no", "", OPEN),
    (f"{ROAD}|oneway:bicycle=yes", "", OPEN),
    (f"{ROAD}|junction=roundabout", "", FORWARD),
    ("highway=motorway", "", FORWARD),
    ("highway=motorway|oneway=no", "", OPEN),
    ("highway=motorway_link", "", OPEN),
    ("route=ferry|duration=00:02", "", OPEN),
    ("route=ferry|duration=00:40", "", CLOSED),
    ("route=ferry|motorcar=no|duration=00:02", "", CLOSED),
    ("route=shuttle_train", "", OPEN),
    (ROAD, "barrier=bollard", CLOSED),
    (ROAD, "barrier=bollard|bollard=rising", OPEN),
    (ROAD, "barrier=bollard|motor_vehicle=yes", OPEN),
    (ROAD, "barrier=gate", OPEN),
    (ROAD, "barrier=gate|access=private", OPEN),
    (ROAD, "barrier=gate|access=no", CLOSED),
    (ROAD, "barrier=toll_booth", OPEN),
    (ROAD, "barrier=kerb", CLOSED),
    (ROAD, "barrier=kerb|kerb=lowered", OPEN),
    (ROAD, "barrier=height_restrictor|maxheight=1.9", CLOSED),
    (ROAD, "barrier=height_restrictor|maxheight=2.5", OPEN),
    (ROAD, "motorcar=emergency;bus", CLOSED),
]
# Each case has the tags of a restriction from the approach into an open shortcut, and its verdict.
RESTRICTIONS = [
    ("restriction=no_straight_on", BACKWARD),
    ("restriction=only_straight_on", OPEN),
    ("restriction=no_straight_on|except=psv;motorcar", OPEN),
    ("restriction:hgv=no_straight_on", OPEN),
    ("restriction:motorcar=no_straight_on", BACKWARD),
]
CASES = [(way, node, "", verdict) for way, node, verdict in SHORTCUTS]
CASES += [(ROAD, "", tags, verdict) for tags, verdict in RESTRICTIONS]
SHORT_KM, LONG_KM = 0.4, 6.4


def ends_of(index):
    return [Sketch.point(east, 4000 * index) for east in (-100, 300)]


@pytest.fixture(scope="module")
def extract(tmp_path_factory):
    """A map with a shortcut and a detour for each case. A trunk road joins the detours."""
    sketch = Sketch()
    trunk = []
    for index, (way_tags, node_tags, restriction, _) in enumerate(CASES):
        north = 4000 * index
        west, east = sketch.node(0, north), sketch.node(200, north)
        approach = sketch.way([(-150, north), west])
        sketch.way([east, (350, north)])
        shortcut = sketch.way([west, sketch.node(100, north, node_tags), east], way_tags)
        corner = sketch.node(200, north + 3000)
        sketch.way([west, (0, north + 3000), corner, east])
        trunk.append(sketch.node(900, north + 3000))
        sketch.way([corner, trunk[-1]])
        if restriction:
            members = [("way", approach, "from"), ("node", west, "via"), ("way", shortcut, "to")]
            sketch.relation(members, f"type=restriction|{restriction}")
    sketch.way(trunk)
    return sketch.save(tmp_path_factory.mktemp("profile") / "cases.osm")


def expected_km(verdict):
    return pytest.approx([SHORT_KM if is_taken else LONG_KM for is_taken in verdict], rel=0.01)


@pytest.mark.parametrize("index", range(len(CASES)), ids=[" ".join(case[:3]) for case in CASES])
def test_a_van_takes_only_the_shortcuts_that_are_open_to_it(extract, index):
    network = read_road_network(extract, speed=None)
    km = network.matrices(network.snap(ends_of(index))).km
    assert [km[0, 1], km[1, 0]] == expected_km(CASES[index][-1])


def test_a_real_osrm_gives_the_same_verdicts(extract, tmp_path):
    if not os.environ.get("DARPMIP_OSRM"):
        pytest.skip("DARPMIP_OSRM is not set")
    with real_osrm(Path(os.environ["DARPMIP_OSRM"]), extract, tmp_path) as url:
        server = Server(url)
        for index, case in enumerate(CASES):
            (block,) = server.table_blocks(ends_of(index), rows=[0, 1], columns=[0, 1])
            metres = block.reply.distances
            assert [metres[0][1] / 1000, metres[1][0] / 1000] == expected_km(case[-1]), case


@pytest.mark.parametrize(
    ("duration", "minutes"),
    [("20", 20), ("1:05", 65), ("00:02:30", 2.5), ("PT1H30M", 90), ("soon", None), ("0", None)],
)
def test_the_forms_of_a_ferrys_duration(duration, minutes):
    assert crossing_minutes({"route": "ferry", "duration": duration}) == minutes
