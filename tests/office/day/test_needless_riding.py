"""Nobody rides needlessly after a replanning, unless a lock or the price of a change says so."""

import pytest

import darpmip
from darpmip import Day, Instance
from support import days
from support.days import at, plan_on_the_line
from support.instances import seeds, trip, van
from support.riding import needless_riders, shuttle

QUICK = {"iterations": 0, "workers": 1, "method": "heuristic"}
SEARCH = QUICK | {"iterations": 200}


@pytest.mark.parametrize("seed", seeds(6, 200))
def test_nobody_rides_needlessly_after_a_replanning(seed):
    instance = shuttle(seed)
    known = days.with_requests(instance, instance.requests[:6])
    result = darpmip.solve(instance, start=darpmip.solve(known, **SEARCH).plan, now=30, **SEARCH)
    assert needless_riders(instance, result.plan) == []


@pytest.mark.parametrize(
    ("options", "needless"),
    [({}, []), ({"lock_routes": ["v"]}, ["a"]), ({"change_price": 1}, ["a"])],
)
def test_an_old_route_is_mended_only_if_it_may_change_for_nothing(options, needless):
    requests = [trip("a", at(5), at(10)), trip("b", at(10, 30, 30), at(20))]
    instance = Instance(vehicles=[van("v")], requests=requests)
    day = Day(instance, plan_on_the_line(instance, v="0 +a:5 +b:30 -a:30 -b:40 60"), 1)
    assert needless_riders(instance, day.replan(**options, **QUICK).plan) == needless
