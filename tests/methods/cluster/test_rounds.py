"""Solving in parts, on a stand-in for the cluster that runs each job at once in this process."""

import contextlib
import pickle
import random
from types import SimpleNamespace

import pytest

import darpmip
from darpmip.heuristics.fitting import Fitter
from darpmip.methods import solving
from darpmip.methods.cluster import rounds
from darpmip.methods.cluster.part_search import Stage, improve_part
from darpmip.methods.cluster.parts import can_split, join_parts, split_into_parts
from darpmip.methods.options import settings_for
from darpmip.network.building import build_network
from support.instances import changed, seeds, trip, van

CHANNEL = SimpleNamespace(send=lambda _: None, is_cancelled=lambda: False)
DAY = darpmip.generate(requests=120, vehicles=40)


class StandIn:
    """`fates` gives, by worker and by the count of its jobs, how a job ends other than "done"."""

    def __init__(self, threads, fates):
        self.threads, self.fates = threads, fates
        self.jobs, self.parts, self.waiting = {}, [], []

    def workers(self):
        return self.threads

    def wait_for_workers(self):
        pass

    def prepare(self, *_, **__):
        return 0.0

    def start(self, worker, function, *arguments):
        arguments = pickle.loads(pickle.dumps(arguments))
        fate = self.fates.get((worker, sum(name == worker for name, _ in self.parts)), "done")
        self.parts.append((worker, arguments[0]))
        self.jobs[worker] = fate
        if fate != "late":
            content = function(CHANNEL, *arguments) if fate == "done" else None
            self.waiting.append((worker, fate, content))

    def messages(self):
        messages, self.waiting = self.waiting, []
        for worker, _, _ in messages:
            del self.jobs[worker]
        return messages

    def stop_jobs(self):
        self.jobs.clear()


@pytest.fixture
def solve_on(monkeypatch):
    monkeypatch.setattr(rounds, "MIN_REQUESTS", 100)
    monkeypatch.setattr(rounds, "MIN_ROUTES", 2)
    monkeypatch.setattr(rounds, "MIN_ROUNDS", 4)

    def solve(threads, fates=(), **options):
        cluster = StandIn(threads, dict(fates))
        monkeypatch.setattr(solving, "connect", lambda _: contextlib.nullcontext(cluster))
        options = {"iterations": 12_000, "workers": None, "scheduler": "stand-in"} | options
        return darpmip.solve(DAY, **options), cluster

    return solve


def test_each_round_gives_every_request_and_vehicle_to_one_worker(solve_on):
    result, cluster = solve_on({"a": 1, "b": 1, "c": 2})
    splits = [[part for _, part in cluster.parts[at : at + 3]] for at in range(0, 12, 3)]
    for parts in splits:
        for name in ("requests", "vehicles"):
            sent = [each.id for part in parts for each in getattr(part.instance, name)]
            assert sorted(sent) == sorted(each.id for each in getattr(DAY, name))
        routes = [sum(map(bool, part.tours)) for part in parts]
        assert routes[0] > max(routes[1:])  # the worker with two threads
    assert len({frozenset(parts[0].stops.tolist()) for parts in splits}) == 4
    assert (result.feasible, result.phases["parts"].calls) == (True, 12)
    assert 11_990 < result.iterations <= 12_000
    assert result.objective < 0.9 * result.history[0].objective
    assert 0 < result.bound < result.objective


@pytest.mark.parametrize("fate", ["lost", "failed"])
def test_the_others_take_over_from_a_lost_worker(solve_on, fate, caplog):
    result, cluster = solve_on({"a": 1, "b": 1}, {("b", 1): fate})
    assert [worker for worker, _ in cluster.parts] == list("ababaa")
    assert len(cluster.parts[-1][1].instance.requests) == 120
    assert caplog.text.count("goes on without the worker b") == 1
    assert (result.feasible, result.iterations) == (True, 12_000)


def test_this_machine_goes_on_from_the_best_plan_if_no_worker_is_left(solve_on):
    result, _ = solve_on({"a": 1, "b": 1}, {("a", 1): "lost", ("b", 1): "lost"}, workers=1)
    phases = [step.phase for step in result.history]
    assert phases[:2] == ["construction", "parts"]
    assert "search" in phases
    assert (result.feasible, result.iterations) == (True, 12_000)


def test_a_late_worker_holds_up_only_one_round(solve_on, caplog, monkeypatch):
    monkeypatch.setattr(rounds, "GRACE_SHARE", -1.0)  # With this, a round ends at once.
    monkeypatch.setattr(rounds, "GRACE_SECONDS", 0.0)
    result, cluster = solve_on({"a": 1, "b": 1}, {("b", 0): "late"}, time_limit=1e4)
    assert [worker for worker, _ in cluster.parts] == list("abaaa")
    assert caplog.text.count("it is late") == 1
    assert result.feasible


def tied_day(seed):
    """Return round trips with stays, pairs or only bookings, for a fleet that is too small."""
    rng = random.Random(seed)

    def tie(fields):
        for outward, back in zip(fields["requests"][::2], fields["requests"][1::2], strict=True):
            if (draw := rng.random()) < 0.5:
                arrives = outward["dropoff"]["window"][1]
                back["pickup"]["window"] = arrives - 20, arrives + 60
                back |= {"follows": outward["id"], "stay": 30}
            elif draw < 0.6:
                back["same_vehicle_as"] = outward["id"]
            if rng.random() < 0.3:
                outward["booking"] = back["booking"] = None

    day = darpmip.generate(requests=80, vehicles=rng.choice([4, 6, 12]), realistic=True, seed=seed)
    return changed(day, tie)


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_improved_parts_fit_together_although_links_and_bookings_cross(seed):
    instance = tied_day(seed)
    network = build_network(instance)
    fitter = Fitter(network)
    fitter.fit([()] * network.vehicles)
    solution = first = fitter.construct(lambda: False)
    settings = settings_for(instance, {"iterations": 1500, "workers": 1})
    for number in range(3):
        parts = split_into_parts(network, solution.tours, [1, 1], random.Random(number))
        reports = [improve_part(CHANNEL, part, settings, Stage(number, 3), 1e9) for part in parts]
        joined = join_parts(solution.tours, zip(parts, (r.tours for r in reports), strict=True))
        before, solution = solution, fitter.fit(joined)
        assert solution.shortfall <= before.shortfall
        n = network.requests
        dropped = set().union(*joined).difference(*solution.tours)
        served = set().union(*joined)
        left_out = {network.booking[r] for r in range(n) if r not in served}
        assert all(network.booking[stop % n] in left_out for stop in dropped)
    assert solution < first


def test_only_routes_that_stand_alone_are_split():
    assert [can_split(darpmip.generate(name)) for name in ("darp", "sarp", "darpdp", "darpt")] == [
        True,
        True,
        False,
        False,
    ]
    assert not can_split(DAY.with_route_rules([darpmip.RouteRule("mine", lambda state, stop: 0.0)]))
    matrix = {"time": [[0, 1], [1, 0]]}
    assert not can_split(
        darpmip.Instance(travel=matrix, vehicles=[van(at=0)], requests=[trip("a", 0, 1)])
    )
