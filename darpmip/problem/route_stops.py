"""This module turns the visits of a route into the `RouteStop`s that a route rule receives."""

from collections.abc import Iterator, Mapping, Sequence

from darpmip.problem.instance import Instance, Request, Vehicle
from darpmip.problem.route_rule import NO_REQUEST, RouteStop
from darpmip.problem.visit import Visit


def route_stops(
    instance: Instance,
    vehicle: int,
    visits: Sequence[Visit],
    requests: Mapping[str, Request],
    numbers: Mapping[str, int],
) -> Iterator[tuple[int, RouteStop]]:
    """Yield each pickup, each drop-off and the end, as a pair of its position and its stop.

    `requests` and `numbers` hold the requests and their indices by id.
    """
    legs = legs_since_last_stop(instance, instance.vehicles[vehicle], visits, requests)
    for position, (visit, (distance, time)) in enumerate(zip(visits, legs, strict=True)):
        if visit.request is not None or visit.kind == "end":
            stop = RouteStop(
                request=NO_REQUEST if visit.request is None else numbers[visit.request],
                is_pickup=visit.kind == "pickup",
                is_end=visit.request is None,
                vehicle=vehicle,
                distance=distance,
                travel_time=time,
            )
            yield position, stop


def legs_since_last_stop(
    instance: Instance, vehicle: Vehicle, visits: Sequence[Visit], requests: Mapping[str, Request]
) -> Iterator[tuple[float, float]]:
    """Yield for each visit the distance and the travel time since the last pickup or drop-off."""
    here = None
    distance = time = 0.0
    for visit, (site, *_) in zip(visits, instance.sites(vehicle, visits, requests), strict=True):
        is_in_place = visit.kind == "break" or (visit.kind == "end" and not vehicle.returns)
        if here is not None and not is_in_place:
            leg_distance, leg_time = instance.travel.between(here, site.at)
            distance += leg_distance
            time += leg_time
        yield distance, time
        here = site.at
        if visit.request is not None:
            distance = time = 0.0
