"""This module names the route rules that keep a request out of one given route."""

import math

import numpy as np

from darpmip.network.route_rules.resource import Resource
from darpmip.network.route_rules.rule_set import resources_of
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Route
from darpmip.problem.route_rule import RouteStop
from darpmip.problem.route_stops import route_stops


class RouteRuleReasons:
    """RouteRuleReasons tests routes against the route rules of one instance."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._resources = resources_of(instance)
        self._requests = {request.id: request for request in instance.requests}
        self._request_numbers = {name: number for number, name in enumerate(self._requests)}
        self._vehicle_numbers = {each.id: number for number, each in enumerate(instance.vehicles)}

    def against(self, route: Route) -> list[str]:
        """Return the reason of each rule that forbids the route."""
        vehicle = self._vehicle_numbers[route.vehicle]
        numbered = route_stops(
            self._instance, vehicle, route.stops, self._requests, self._request_numbers
        )
        stops = [stop for _, stop in numbered]
        return [resource.reason for resource in self._resources if _forbids(resource, stops)]


def _forbids(resource: Resource, stops: list[RouteStop]) -> bool:
    state = np.zeros(resource.size)
    return any(resource.step(state, stop, resource.table) == math.inf for stop in stops)
