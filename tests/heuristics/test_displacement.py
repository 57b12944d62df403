"""Tests that even the shortest search serves a request whose only vehicle another one has taken."""

import pytest

from darpmip import Instance, solve
from support.instances import trip, van


@pytest.mark.parametrize("method", ["heuristic", "matheuristic"])
def test_a_cheap_trip_gives_way_although_that_takes_a_costly_vehicle(method):
    """The far trip fills the whole shift of the only van that may serve it."""
    fleet = [van("free", shift=(0, 400)), van("hired", fixed_cost=5000)]
    near = [trip(f"near {x}", (0, 0), (0, x)) for x in (1, 2)]
    far = trip("far", (199, 0), (200, 0), vehicles=["free"])
    for seed in range(4):
        instance = Instance(vehicles=fleet, requests=[*near, far])
        result = solve(instance, method=method, iterations=20, workers=1, seed=seed)
        assert result.feasible, seed
        assert result.objective == pytest.approx(5404, abs=2), seed
