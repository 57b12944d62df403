"""The quick test of which requests are possible, against the slow one that names the cause."""

import functools

import darpmip
from darpmip.heuristics import alone, fitting, workers
from darpmip.heuristics.alone import surely_possible
from darpmip.network.building import build_network
from darpmip.network.unserved.impossible import why_impossible, why_not_alone
from support.instances import awkward, seeds, trip, van, with_operating_rules


def test_a_request_that_is_surely_possible_has_no_obstacle():
    possible = impossible = 0
    for seed in seeds(30, 500):
        instance = awkward("darp", seed)
        network = build_network(with_operating_rules(instance, seed) if seed % 2 else instance)
        found = surely_possible(network, range(network.requests), min_requests=0)
        for request in range(network.requests):
            cause = why_impossible(network, request) or why_not_alone(network, request)
            assert not (cause and request in found), seed
            possible += request in found
            impossible += bool(cause)
    assert min(possible, impossible) > 10


def test_the_reasons_are_the_same_with_the_quick_test(monkeypatch):
    def at_five(name, y, **fields):
        request = trip(name, (0, y), (1, y), **fields)
        pickup = request.pickup.model_copy(update={"window": (5, 5)})
        return request.model_copy(update={"pickup": pickup})

    trips = [
        at_five("north", 3),
        at_five("south", -4),
        at_five("far", 9),
        at_five("big", 3, load=99),
    ]
    instance = darpmip.Instance(vehicles=[van()], requests=trips)
    slow = darpmip.solve(instance, iterations=100, workers=1).plan
    for module in (fitting, workers):
        quick = functools.partial(alone.surely_possible, min_requests=0)
        monkeypatch.setattr(module, "surely_possible", quick)
    assert darpmip.solve(instance, iterations=100, workers=1).plan == slow
    assert [entry.reason[:10] for entry in slow.unserved] == [
        "no room in",
        "impossible",
        "no vehicle",
    ]
