"""Test how places are snapped to roads, and the paths between them."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

import darpmip
from darpmip.network.matrices import great_circles
from darpmip.office.roads.road_files import read_road_network
from support.maps import FLEET, ROADS, TRIPS, Sketch


@pytest.fixture
def drive(tmp_path):
    """Return the kilometres and the minutes of a trip, given in metres on a sketch, at 30 km/h."""

    def drive(sketch, origin, destination, **saving):
        pickup, dropoff = ("{1},{0}".format(*Sketch.point(*at)) for at in (origin, destination))
        (tmp_path / "trips.csv").write_text(f"{TRIPS.split()[0]}\na,{pickup},{dropoff}")
        (tmp_path / "fleet.csv").write_text(f"{FLEET.split()[0]}\nvan,{pickup},4")
        roads = sketch.save(tmp_path / "map.osm", **saving)
        instance = darpmip.read_instance(
            tmp_path / "trips.csv", fleet=tmp_path / "fleet.csv", roads=roads, speed=30
        )
        return pytest.approx(instance.direct(instance.requests[0]), abs=1e-3)

    return drive


@pytest.mark.parametrize("ways_first", [False, True])
@pytest.mark.parametrize("negative_ids", [False, True])
def test_any_order_and_any_ids_are_read(drive, ways_first, negative_ids):
    sketch = Sketch()
    west, east = sketch.node(0, 0), sketch.node(400, 0)
    sketch.way([west, sketch.node(200, 0, "barrier=bollard"), east])
    sketch.way([west, (0, 300), (400, 300), east])
    saving = {"ways_first": ways_first, "negative_ids": negative_ids}
    assert drive(sketch, (0, 0), (400, 0), **saving) == (1, 2)


def test_a_stop_lies_along_its_street_and_is_left_in_either_direction(drive):
    sketch = Sketch()
    corner = sketch.node(0, 0)
    sketch.way([corner, (1000, 0), (1000, 1000), (0, 1000), corner])
    assert drive(sketch, (300, 20), (800, -20)) == (0.5, 1)
    assert drive(sketch, (800, -20), (300, 20)) == (0.5, 1)
    assert drive(sketch, (300, 20), (-10, 200)) == (0.5, 1)


def test_a_stop_just_behind_on_a_one_way_street_takes_a_round(drive):
    sketch = Sketch()
    corner = sketch.node(0, 0)
    sketch.way([corner, (500, 0), (500, 500), (0, 500), corner], "highway=residential|oneway=yes")
    assert drive(sketch, (300, 0), (200, 0)) == (1.9, 3.8)


def test_a_gate_takes_a_minute_and_a_local_street_is_entered_for_its_own_places(drive):
    sketch = Sketch()
    gate = sketch.node(500, 0, "barrier=gate")
    sketch.way([(0, 0), gate])
    sketch.way([gate, (1500, 0)], "highway=residential|access=private")
    assert drive(sketch, (0, 0), (1000, 0)) == (1, 3)


def two_banks(ferry=None):
    """Return roads on both banks of a channel that is 400 m wide. The western one is longer."""
    sketch = Sketch()
    west, east = sketch.node(0, 0), sketch.node(400, 0)
    sketch.way([west, (0, 2000)])
    sketch.way([east, (400, 1000)])
    if ferry:
        sketch.way([west, (100, 0), east], f"route=ferry|{ferry}")
    return sketch


def test_a_ferry_takes_its_duration_and_nobody_stops_on_it(drive, caplog):
    assert drive(two_banks("duration=00:20"), (0, 0), (400, 0)) == (0.4, 20)
    assert drive(two_banks("duration=00:20"), (0, 500), (300, 0)) == (0.9, 21)
    assert drive(two_banks("motorcar=yes"), (0, 0), (400, 0)) == (0.4, 4.8)
    assert "moved" not in caplog.text


def test_a_move_off_roads_that_cannot_be_reached_is_warned_of(drive, caplog):
    assert drive(two_banks("motorcar=no"), (0, 0), (400, 500)) == (0.5, 1)
    assert "the dropoff of trip a is moved 400 m from its own road, which cannot" in caplog.text


@pytest.mark.parametrize("tags", ["waterway=river", "natural=coastline", ""])
def test_a_move_across_water_is_warned_of(drive, caplog, tags):
    sketch = Sketch()
    sketch.way([(0, 0), (0, 2000)])
    shore = sketch.way([(30, -100), (30, 2100)], tags)
    if not tags:
        sketch.relation([("way", shore, "outer")], "type=multipolygon|natural=water")
    drive(sketch, (0, 0), (20, 500))
    assert "water" not in caplog.text
    drive(sketch, (0, 0), (60, 500))
    assert "the dropoff of trip a is moved 60 m across water" in caplog.text


def canal(tags=""):
    sketch = Sketch()
    sketch.way([(0, 0), (0, 1000), (200, 1000), (200, 0)])
    sketch.way([(30, -100), (30, 1100)], f"waterway=canal{tags}")
    return sketch


@pytest.mark.parametrize(("tags", "km"), [("", 1.7), ("|tunnel=culvert", 0.5)])
def test_a_place_stays_on_its_own_bank_though_the_other_has_a_nearer_road(drive, caplog, tags, km):
    assert drive(canal(tags), (0, 0), (60, 500)) == (km, 2 * km)
    assert "moved" not in caplog.text


def test_a_long_move_that_keeps_a_place_on_its_bank_is_warned_of(drive, caplog):
    assert drive(canal(), (0, 0), (40, 500)) == (1.7, 3.4)
    assert "the dropoff of trip a is moved 160 m to stay on its side of the water" in caplog.text


def test_a_place_far_from_the_main_roads_stays_on_its_own_and_is_unreachable(drive, caplog):
    sketch = two_banks()
    sketch.way([(9000, 0), (9000, 500)])
    drive(sketch, (0, 0), (9000, 100))
    assert "no way to the dropoff of trip a" in caplog.text


@pytest.mark.parametrize("oneway", ["yes", "-1"])
def test_no_stop_is_put_on_a_one_way_dead_end(drive, oneway):
    sketch = Sketch()
    end = sketch.node(500, 0)
    sketch.way([(0, 0), end])
    sketch.way([end, (560, 0)], f"highway=residential|oneway={oneway}")
    assert drive(sketch, (0, 0), (560, 0)) == (0.5, 1)
    assert drive(sketch, (560, 0), (0, 0)) == (0.5, 1)


def test_no_stop_is_put_on_a_dead_end_of_graphml(tmp_path):
    dead_end = """<node id="4"><data key="x">4.9</data><data key="y">52.3203</data></node>
    <edge source="3" target="4"><data key="l">30</data></edge></graph>"""
    (tmp_path / "roads").write_text(ROADS.replace("</graph>", dead_end))
    network = read_road_network(tmp_path / "roads", speed=30)
    assert network.snap([(4.9, 52.3203)])[0].point == pytest.approx((4.9, 52.32), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_paths_in_a_random_grid_are_those_of_networkx(tmp_path, seed):
    """The places lie in the middles of streets, which the oracle's graph has as nodes."""
    rng = random.Random(seed)
    sketch = Sketch()
    cells = list(itertools.product(range(5), repeat=2))
    at = {c: (300 * c[0] + rng.uniform(0, 99), 300 * c[1] + rng.uniform(0, 99)) for c in cells}
    ids = {cell: sketch.node(*at[cell]) for cell in cells}
    graph = nx.DiGraph()
    for first, second in nx.grid_2d_graph(5, 5).edges:
        if rng.random() < 0.5:
            first, second = second, first
        is_one_way, limit = rng.random() < 0.3, rng.choice([20, 40, 80])
        tags = f"highway=residential|maxspeed={limit}|oneway={'yes' if is_one_way else 'no'}"
        sketch.way([ids[first], ids[second]], tags)
        middle = Sketch.point(*np.mean([at[first], at[second]], axis=0))
        km = np.hypot(*np.subtract(at[first], at[second])) / 2000
        for line in [[first, middle, second], [second, middle, first]][: 2 - is_one_way]:
            nx.add_path(graph, line, km=km, minutes=80 * km / limit)
    main = max(nx.strongly_connected_components(graph), key=len)
    places = rng.sample(sorted(main - set(cells)), 12)

    network = read_road_network(sketch.save(tmp_path / "grid.osm"), speed=None)
    minutes, km = network.matrices(network.snap(places))
    for (i, origin), (j, destination) in itertools.product(enumerate(places), repeat=2):
        best, path = nx.single_source_dijkstra(graph, origin, destination, weight="minutes")
        expected = (best, nx.path_weight(graph, path, "km"))
        assert (minutes[i, j], km[i, j]) == pytest.approx(expected, abs=1e-3)
    backwards = network.matrices_backwards(network.snap(places), network.snap(places))
    assert np.array(backwards) == pytest.approx(np.array([minutes.T, km.T]))
    for index, line in enumerate(map(np.array, network.shapes(places))):
        assert great_circles(line[:-1], line[1:]).sum() == pytest.approx(km[index, index + 1])
