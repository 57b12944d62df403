"""The last step of a solve keeps a reordering only if it costs no more."""

import pytest

from darpmip import Instance, solve
from darpmip.methods import finishing
from darpmip.network.releases import releases_of, with_releases
from support.instances import trip, van


@pytest.mark.parametrize("link", [{}, {"follows": "out", "stay": 20}])
def test_a_costlier_reordering_is_undone(monkeypatch, link):
    requests = [
        trip("out", (1, 0), (2, 0), vehicles=["first"]),
        trip("back", (1, 0), (2, 0), vehicles=["second"], **link),
        trip("other", (3, 0), (4, 0), vehicles=["second"]),
    ]
    vehicles = [van("first"), van("second")]
    instance = Instance(vehicles=vehicles, requests=requests, rules={"excess_ride_weight": 1})
    final_tours = finishing._final_tours

    def with_a_detour(*arguments):
        found, _ = final_tours(*arguments)
        return found, with_releases([found[0], (1, 2, 5, 4)], releases_of(found))

    monkeypatch.setattr(finishing, "_final_tours", with_a_detour)
    result = solve(instance, method="heuristic", iterations=50, workers=1)
    assert result.feasible
    assert result.objective == pytest.approx(4 + 8)  # The detour would add 4 of riding.
