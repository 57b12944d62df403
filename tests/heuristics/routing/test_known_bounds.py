"""Remembered bounds and coarse arcs make the search quicker, and must not change what it finds."""

import numpy as np
import pytest

import darpmip
from darpmip.heuristics.lns.tuning import FULL_COOLING
from darpmip.heuristics.tables import arc_layout
from darpmip.heuristics.workers import single_annealer
from darpmip.network.building import build_network
from support.instances import trip, van


def annealed(instance):
    annealer = single_annealer(build_network(instance))
    annealer.shortcut_share = 0.0
    annealer.load(((),) * len(instance.vehicles))
    annealer.complete()
    annealer.anneal(3000, FULL_COOLING)
    return annealer


def day_on_a_matrix(scale, missing=0.0, requests=20):
    """Return a day on a grid of streets whose times are whole multiples of `scale`."""
    rng = np.random.default_rng(0)
    points = rng.integers(30, size=(2 * requests + 1, 2))
    time = scale * np.abs(points[:, None] - points).sum(axis=2)
    time = np.where(rng.random(time.shape) < missing, 1e9, time)
    np.fill_diagonal(time, 0)
    trips = [trip(str(r), 1 + r, 1 + requests + r, max_ride=70 * scale) for r in range(requests)]
    fleet = [van(str(k), 0, shift=(0, 300 * scale)) for k in range(4)]
    travel = darpmip.Travel(time=time.tolist())
    return darpmip.Instance(travel=travel, vehicles=fleet, requests=trips)


@pytest.mark.parametrize("problem", ["darp", "sarp", "darpdp"])
def test_every_cost_of_insertion_is_the_same_without_the_remembered_bounds(problem):
    annealer = annealed(darpmip.generate(problem, requests=40, vehicles=6))
    assert np.isfinite(annealer.routes.known_bounds["cost"]).any()
    tours = annealer.current().tours
    for request in range(40):
        annealer.load([tuple(stop for stop in tour if stop % 40 != request) for tour in tours])
        remembered = annealer.insertion_cost(request)
        annealer.routes.known_bounds[request] = 0
        assert annealer.insertion_cost(request) == remembered


def test_coarse_arcs_of_whole_numbers_give_the_same_search(monkeypatch):
    expected = annealed(day_on_a_matrix(1.0))
    monkeypatch.setattr(arc_layout, "MAX_PLACES_IN_A_TABLE", 0)
    actual = annealed(day_on_a_matrix(1.0))
    assert (len(expected.data.coarse.entries), actual.data.coarse.entries.any()) == (0, True)
    assert actual.current() == expected.current()


@pytest.mark.parametrize("scale", [1e-3, 0.7, 1234.5])
def test_coarse_arcs_are_close_lower_bounds_even_where_arcs_are_missing(scale, monkeypatch):
    monkeypatch.setattr(arc_layout, "MAX_PLACES_IN_A_TABLE", 0)
    table = arc_layout.arc_table(build_network(day_on_a_matrix(scale, missing=0.05)))
    loss = table.entries - table.coarse.time_unit * table.coarse.entries
    assert loss.min() >= 0
    assert loss[table.entries <= 60 * scale].max() < 0.02 * scale
