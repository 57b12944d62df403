"""What links do to a plan, in each part of the solver that has to keep them."""

import pickle

import pytest

import darpmip
from darpmip import InputError, Instance, Stop, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns import decomposition
from darpmip.heuristics.shorter_rides import shorten_rides
from darpmip.models.cover.diving import recombine
from darpmip.models.cover.terms import CoverEffort, cover_terms
from darpmip.network.building import build_network
from darpmip.network.fragments import Piece
from darpmip.network.releases import releases_of
from darpmip.problem.rides import rides_in
from support.instances import changed, trip, van

QUICK = {"method": "heuristic", "iterations": 400, "workers": 1}


def round_trip(vehicles=None, **link):
    """An appointment at 60, five from home, and a return without a time."""
    out = trip("out", (0, 0), Stop(at=(5, 0), window=(50, 60), service=2))
    back = trip("back", (5, 0), (0, 0), **link)
    return Instance(vehicles=vehicles or [van()], requests=[back, out])


def pickups(result):
    return {ride.request.id: ride.pickup for ride in rides_in(result.instance, result.plan)}


def linked_day(requests):
    """A day with all rules, whose returns have no times. Every other one keeps its vehicle."""

    def change(fields):
        trips = fields["requests"]
        for number, (out, back) in enumerate(zip(trips[::2], trips[1::2], strict=True)):
            stay = back["pickup"]["window"][0] - out["dropoff"]["window"][1]
            back.update(follows=out["id"], stay=stay, same_vehicle_as=[None, out["id"]][number % 2])
            back["pickup"]["window"] = None

    return changed(darpmip.generate(requests=requests, realistic=True), change)


def test_a_return_without_a_time_comes_after_the_stay():
    assert pickups(solve(round_trip(follows="out", stay=45), **QUICK))["back"] == pytest.approx(97)


def test_the_final_schedule_is_the_cheapest_for_both_routes_together():
    """The second driver must start at 80 and is paid, so the first one delivers at once."""
    paid = van("paid", (5, 0), shift=(80, 200), duration_cost=1)
    day = round_trip([van("early", shift=(0, 70)), paid], follows="out", stay=30)
    anchor = trip("anchor", Stop(at=(5, 0), window=(80, 80)), (5, 0))
    day = day.model_copy(update={"requests": (*day.requests, anchor)})
    result = solve(day, **QUICK)
    assert pickups(result)["back"] == pytest.approx(82)
    assert result.objective == pytest.approx(20 + 12)


def test_a_break_that_must_come_first_delays_the_other_route():
    resting = van("resting", shift=(0, 70), breaks=[{"window": (0, 0), "duration": 52}])
    day = round_trip([resting, van("late", shift=(60, 200))], follows="out", stay=30)
    for method in ("heuristic", "exact"):
        result = solve(day, **QUICK | {"method": method})
        assert pickups(result)["back"] == pytest.approx(57 + 2 + 30)


def test_routes_that_wait_for_each_other_are_not_taken_over():
    requests = [trip("a"), trip("b"), trip("c", follows="a"), trip("d", follows="b")]
    fitter = Fitter(build_network(Instance(vehicles=[van("x"), van("y")], requests=requests)))
    in_order, deadlocked = ((0, 4, 3, 7), (1, 5, 2, 6)), ((3, 7, 0, 4), (2, 6, 1, 5))
    assert fitter.fit(in_order).tours == in_order
    assert fitter.fit(deadlocked).shortfall > 0


def test_tours_keep_their_releases_on_the_way_to_another_process():
    tours = Fitter(build_network(round_trip(follows="out", stay=45))).fit([(1, 3, 0, 2)]).tours
    assert releases_of(pickle.loads(pickle.dumps(tours)))[0] >= 97


def test_a_rider_gets_off_at_once_even_if_a_handover_has_to_move():
    out = trip("out", (0, 0), (9, 0))
    other = trip("other", Stop(at=(0, 0), window=(0, 0)), Stop(at=(0, 0), service=5))
    back = trip("back", (9, 0), (0, 0), follows="out")
    day = Instance(vehicles=[van("x"), van("y", (9, 0))], requests=[out, other, back])
    network = build_network(day)
    tours = Fitter(network).fit([(0, 1, 3, 4), (2, 5)]).tours
    releases_of(tours)[2] = 9
    first, _ = shorten_rides(Fitter(network), tours, give_up=lambda: False)
    assert first.index(4) < first.index(3)


def test_the_reasons_name_the_link():
    late = solve(round_trip([van(shift=(0, 80))], follows="out", stay=45), **QUICK)
    assert "too soon after the trip before" in late.plan.unserved[0].reason
    fleet = [van("x", skills=["x"]), van("y", skills=["y"])]
    requests = [trip("a", needs=["x"]), trip("b", needs=["y"], same_vehicle_as="a")]
    apart = solve(Instance(vehicles=fleet, requests=requests), **QUICK)
    assert "must share a vehicle" in apart.plan.unserved[0].reason


@pytest.mark.parametrize("link", [{"follows": "a", "stay": 20}, {"same_vehicle_as": "a"}])
def test_the_covering_model_passes_over_routes_that_break_a_link(link):
    """Two vans are cheapest, but the far one ends too soon, and would part the two trips."""
    fleet = [van("near"), van("far", (50, 0), shift=(0, 10))]
    day = Instance(vehicles=fleet, requests=[trip("a"), trip("b", (51, 0), (52, 0), **link)])
    incumbent = [Piece(0, (0, 2, 1, 3), 120.0)]
    pool = [Piece(0, (0, 2), 8.0), Piece(1, (1, 3), 4.0), Piece(0, (0, 2, 1, 3), 104.0)]
    effort = CoverEffort("highs", 10, None, 10, True, 0, 0, 0.0, 0)
    covers = []
    recombine(covers.append, cover_terms(build_network(day), 0, pool), effort, pool, incumbent)
    assert covers[-1] == pool[2:]


def test_a_day_with_all_rules_goes_through_every_public_tool():
    day = linked_day(20)
    result = solve(day, iterations=1500, workers=1)
    assert result.feasible
    cover = darpmip.build_cover(day, result.pool[:150])
    assert cover.solve().objective <= result.objective + 1e-6
    assert solve(day, start=result.plan, **QUICK | {"iterations": 0}).objective <= result.objective
    assert darpmip.check(day, darpmip.reschedule(day, result.plan)).ok
    for plan in darpmip.sample_plans(day, 2, iterations=50):
        assert {fault.rule for fault in darpmip.check(day, plan).violations} <= {"coverage"}
    replanned = solve(day, start=result.plan, now=600, **QUICK)
    assert darpmip.check(day, replanned.plan).ok


def test_workers_that_share_a_solution_keep_the_links_between_their_parts(monkeypatch):
    monkeypatch.setattr(decomposition, "MIN_ROUTES", 1)
    merge, faults = decomposition.Decomposition.finished, []

    def checked_merge(self, worker, solution):
        merged = merge(self, worker, solution)
        faults.append(Fitter(self.network).fit(merged.tours).tours != merged.tours)
        return merged

    monkeypatch.setattr(decomposition.Decomposition, "finished", checked_merge)
    assert solve(linked_day(60), method="heuristic", iterations=6000, workers=2).feasible
    assert len(faults) > 10
    assert not any(faults)


@pytest.mark.parametrize("formulation", ["event", "three-index"])
def test_a_model_of_your_own_keeps_the_links(formulation):
    day = round_trip([van("x"), van("y")], follows="out", stay=45, same_vehicle_as="out")
    (route,) = darpmip.build_milp(day, formulation).solve().routes
    assert [stop.request for stop in route.stops[1:-1]] == ["out", "out", "back", "back"]


@pytest.mark.parametrize("field", ["follows", "same_vehicle_as"])
def test_a_published_search_refuses_links(field):
    with pytest.raises(InputError, match=rf"requests\[0\].{field}: the heuristic vns does not"):
        solve(round_trip(**{field: "out"}), heuristic="vns")
