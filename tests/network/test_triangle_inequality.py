import numpy as np
import pytest

from darpmip import Instance
from darpmip.network.building import build_network
from darpmip.network.triangle_inequality import share_of_large_shortcuts
from support.instances import trip, van

POINTS = np.random.default_rng(0).uniform(0, 30, (61, 2))
STRAIGHT = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)


def network_with(time, distance=None):
    travel = {"time": time.tolist(), "distance": None if distance is None else distance.tolist()}
    requests = [trip(str(r), r, r + 30) for r in range(1, 31)]
    return build_network(Instance(travel=travel, vehicles=[van(at=0)], requests=requests))


def test_a_matrix_is_metric_only_if_no_triangle_is_broken():
    assert network_with(np.ceil(STRAIGHT), STRAIGHT).metric
    broken = STRAIGHT.copy()
    broken[3, 40] = (broken[3] + broken[:, 40])[np.r_[:3, 4:40]].min() + 1e-6
    assert not network_with(broken).metric
    assert not network_with(STRAIGHT, broken).metric


def test_rounding_causes_no_large_shortcuts_and_closed_roads_do():
    rounded = network_with(STRAIGHT.round())
    assert (rounded.metric, share_of_large_shortcuts(rounded)) == (False, 0)
    closed = np.random.default_rng(1).random(STRAIGHT.shape) < 0.2
    detours = network_with(STRAIGHT, np.where(closed, 200, STRAIGHT))
    assert share_of_large_shortcuts(detours) == pytest.approx(0.2, abs=0.07)
