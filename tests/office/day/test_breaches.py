"""A dispatcher is told of a missed limit once, and again only if it gets worse."""

from darpmip import Day, Instance
from support.days import at, plan_on_the_line
from support.instances import trip, van

QUICK = {"iterations": 0, "workers": 1, "method": "heuristic"}


def test_a_missed_limit_is_new_only_if_it_is_missed_by_more():
    trips = [trip("a", at(10), at(20)), trip("b", at(30, 0, 30), at(40))]
    instance = Instance(vehicles=[van("v", capacity=2)], requests=trips)
    day = Day(instance, plan_on_the_line(instance, v="0 +a:10 -a:20 +b:30 -b:40 80"), 5)
    (line,) = day.replan(late={"v": 9}, **QUICK).broken
    assert line == "vehicle v, stop 3 (pickup of request b): misses its window by 9"

    renumbered = day.preview([trip("c", at(12), at(14, 0, 25))], **QUICK)
    assert (renumbered.broken, renumbered.newly_broken) == ((line.replace("3", "5"),), ())
    better = day.preview(late={"v": -2}, **QUICK)
    assert (len(better.broken), better.newly_broken) == (1, ())
    assert day.preview(late={"v": 2}, **QUICK).newly_broken == (line.replace("9", "11"),)
