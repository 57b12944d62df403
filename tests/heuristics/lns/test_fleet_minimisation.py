"""Fixed costs, and the phase that serves the last unserved requests and empties routes."""

import pytest

import darpmip
from darpmip import InputError, Instance, solve
from darpmip.heuristics.lns import decomposition, fleet_minimisation, search
from darpmip.heuristics.lns.annealer import Subproblem
from darpmip.heuristics.lns.fleet_budget import load_within
from darpmip.heuristics.workers import single_annealer
from darpmip.network.building import build_network
from support.instances import full_days, trip, van


def test_the_last_requests_are_fitted_into_a_fleet_without_slack():
    instance = full_days(8, 8)
    assert solve(instance, iterations=0).status == "partial"
    assert solve(instance, iterations=200_000, workers=2).feasible


def test_routes_are_emptied_until_none_can_be():
    result = solve(full_days(8, 24, fixed_cost=1000), iterations=200_000, workers=2)
    assert (result.figures["vehicles_used"], result.objective) == (8, 8000)


@pytest.mark.parametrize(("required", "is_penalised"), [(2, True), (1, False)])
def test_a_long_ride_costs_more_to_leave_out_unless_there_is_a_choice(required, is_penalised):
    requests = [trip("short", (0, 0), (1, 0)), trip("long", (1, 0), (5, 0))]
    day = Instance(vehicles=[van(fixed_cost=100)], requests=requests)
    annealer = single_annealer(build_network(day))
    annealer.restrict_to(Subproblem([0, 1], [0], required))
    load_within(annealer, [(0, 2, 1, 3)], budget=100)
    short, long = annealer.state.absence_penalty
    assert (short > 0, long) == (is_penalised, pytest.approx(4 * short))


def test_the_decomposition_empties_routes_too(monkeypatch):
    monkeypatch.setattr(fleet_minimisation.FleetMinimisation, "is_over", True)
    monkeypatch.setattr(search, "affordable_population_size", lambda *_: 0)
    gains = []
    minimise_fleet = decomposition._minimise_fleet

    def watched(annealer, iterations):
        before = annealer.cost
        taken = minimise_fleet(annealer, iterations)
        gains.append(before - annealer.cost)
        return taken

    monkeypatch.setattr(decomposition, "_minimise_fleet", watched)
    day = full_days(60, 100, fixed_cost=1000)
    assert solve(day, method="heuristic", iterations=30_000, workers=2).feasible
    assert min(gains) >= 0
    assert max(gains) >= 1000


@pytest.mark.parametrize(("price", "objective"), [(100, 158), (10, 32)])
@pytest.mark.parametrize("method", ["matheuristic", "exact"])
def test_a_second_vehicle_drives_only_if_it_pays(method, price, objective):
    fleet = [van("west", fixed_cost=price), van("east", (30, 0), fixed_cost=price + price // 100)]
    requests = [trip("a", (1, 0), (3, 0)), trip("b", (29, 0), (27, 0))]
    result = solve(Instance(vehicles=fleet, requests=requests), method=method, iterations=5000)
    assert result.objective == pytest.approx(objective)


def test_the_default_fixed_cost_applies_only_to_vehicles_without_one(tmp_path, caplog):
    fleet = [van("own", fixed_cost=0), van("hired")]
    darpmip.write_instance(Instance(vehicles=fleet, requests=[]), file := tmp_path / "day.json")
    instance = darpmip.read_instance(file, rules={"fixed_cost": 50})
    assert [vehicle.fixed_cost for vehicle in instance.vehicles] == [0, 50]
    with pytest.raises(InputError, match=r"rules\.fixed_cost: should be greater"):
        darpmip.read_instance(file, rules={"fixed_cost": -1})
    darpmip.write_instance(instance, file)
    darpmip.read_instance(file, rules={"fixed_cost": 9})
    assert "every vehicle has its own" in caplog.text
