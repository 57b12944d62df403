"""The repair of tours from an LP, and what it does when repairs keep failing."""

import math

import pytest

from darpmip import solve
from darpmip.heuristics.lns.cover_repair import CoverRepair
from darpmip.heuristics.lns.tuning import REPAIR_TUNING
from darpmip.heuristics.workers import single_annealer
from darpmip.methods import pool_lp, solving
from darpmip.network.building import build_network
from support.instances import full_days


def repair_from_nothing(repair, iterations):
    empty = ((),) * repair.annealers[0].network.vehicles
    solution = repair.prepare(0, empty, math.inf, 0, iterations)()
    repair.finished(0, is_complete=not solution.shortfall)
    return solution


def test_failures_raise_the_effort_and_every_iteration_is_made():
    annealer = single_annealer(build_network(full_days(5, vehicles=4)))
    repair = CoverRepair([annealer])
    efforts = []
    while not repair.is_fleet_tight:
        efforts.append(repair.effort)
        repair_from_nothing(repair, iterations=500)
    assert efforts == sorted(efforts)
    assert (efforts[0], efforts[-1]) == (REPAIR_TUNING.effort, REPAIR_TUNING.max_effort)
    assert annealer.iterations == 500 * REPAIR_TUNING.failures_of_tight_fleet


def test_only_a_repair_that_succeeds_ends_the_failures():
    repair = CoverRepair([single_annealer(build_network(full_days(5, vehicles=8)))])
    repair.failures = 20
    repair.finished(0, is_complete=True)
    assert repair.is_fleet_tight
    assert not repair_from_nothing(repair, iterations=500).shortfall
    assert repair.effort == REPAIR_TUNING.effort


def test_the_lp_keeps_a_reserve_in_a_tight_fleet(monkeypatch):
    monkeypatch.setattr(solving, "worker_seconds", lambda *_: 0.0)
    monkeypatch.setattr(CoverRepair, "is_fleet_tight", True)
    limits = []
    restart = pool_lp.PoolLp._restart

    def spy(lp, terms, request_cost):
        limits.extend(terms.fleet.values())
        restart(lp, terms, request_cost)

    monkeypatch.setattr(pool_lp.PoolLp, "_restart", spy)
    result = solve(full_days(8, 24, fixed_cost=1000), iterations=200_000, workers=1)
    assert result.figures["vehicles_used"] == 8
    assert limits[-1] == pytest.approx(8 - pool_lp.RESERVE)
