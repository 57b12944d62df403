"""The offers as the rider would read them. `test_random_days` compares them with enumeration."""

import pytest

from darpmip import Day, Instance
from support.days import at, plan_on_the_line
from support.instances import trip, van


def day_with_a_long_wait():
    """Return a day on which it costs nothing to carry a rider from 10 to 20 until minute 400."""
    trips = [trip("a", at(10, 10, 10), at(11)), trip("b", at(12, 400, 400), at(30))]
    instance = Instance(vehicles=[van("v", capacity=2)], requests=trips)
    return Day(instance, plan_on_the_line(instance, v="0 +a:10 -a:11 +b:400 -b:418 448"), 5)


@pytest.mark.parametrize(("window", "ready"), [((), 10), ((10, 40), None)])
def test_a_rider_without_a_ride_limit_is_not_carried_around_for_hours(window, ready):
    offers = day_with_a_long_wait().offer(trip("c", at(11, *window), at(20)), ready=ready)
    assert [offer.dropoff - offer.pickup for offer in offers] == [9, 9, 9]
    assert offers[0].trip.max_ride is None


def test_a_long_ride_is_offered_if_the_limit_allows_it_or_there_is_no_other():
    day = day_with_a_long_wait()
    cheapest = day.offer(trip("c", at(11), at(20), max_ride=500), ready=10)[0]
    assert (cheapest.dropoff, cheapest.added_cost) == (408, 0)
    assert day.offer(trip("c", at(11, 11, 20), at(20, 405, 410)), within=0)[0].dropoff == 408
