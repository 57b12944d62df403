"""This module computes a plan's objective and its other figures from the checker's totals."""

import math
from dataclasses import dataclass, field

from darpmip.problem.instance import Instance, Request
from darpmip.problem.rules import DarpdpRules, DarpRules, SarpRules


@dataclass
class Totals:
    """Totals are the sums that the checker collects over all routes of a plan.

    Attributes:
        distance: The distance driven.
        empty_distance: The part of that distance with nobody aboard.
        duration: The time from each route's start to its end.
        lateness: The time by which vehicles arrive after their `arrive_by`.
        wait_at_hub: The time that riders spend at the hub between two vehicles.
        waiting_aboard: The time that vehicles wait, multiplied by the load aboard.
        distance_cost: The cost of the distance, at each vehicle's own price.
        duration_cost: The cost of the routes' durations, at each vehicle's own price.
        fixed_cost: The fixed costs of the vehicles that serve anyone.
        vehicles_used: The number of those vehicles.
        rule_cost: What the user's own route rules charge.
        rides: Each served request with its ride time.
        outsourced: The requests that are left to a taxi firm.
    """

    distance: float = 0.0
    empty_distance: float = 0.0
    duration: float = 0.0
    lateness: float = 0.0
    wait_at_hub: float = 0.0
    waiting_aboard: float = 0.0
    distance_cost: float = 0.0
    duration_cost: float = 0.0
    fixed_cost: float = 0.0
    vehicles_used: int = 0
    rule_cost: float = 0.0
    rides: list[tuple[Request, float]] = field(default_factory=list)
    outsourced: list[Request] = field(default_factory=list)


def figures_of(instance: Instance, totals: Totals) -> dict[str, float]:
    """Return the figures by name: the common ones, the problem's own, and the objective."""
    figures = _figures_without_route_rules(instance, totals)
    if not instance.route_rules:
        return figures
    sign = -1 if instance.problem == "sarp" else 1
    objective = figures.pop("objective") + sign * totals.rule_cost
    return figures | {"rule_cost": totals.rule_cost, "objective": objective}


def _figures_without_route_rules(instance: Instance, totals: Totals) -> dict[str, float]:
    excesses = (ride - instance.direct(request)[1] for request, ride in totals.rides)
    # A request without a direct way has an infinite direct time, and counts for no excess.
    excess = sum(filter(math.isfinite, excesses))
    figures: dict[str, float] = {
        "served": len(totals.rides),
        "vehicles_used": totals.vehicles_used,
        "distance": totals.distance,
        "empty_distance": totals.empty_distance,
        "duration": totals.duration,
        "ride_time": float(sum(ride for _, ride in totals.rides)),
        "excess_ride_time": float(excess),
    }
    rules = instance.rules
    if isinstance(rules, SarpRules):
        return figures | _sarp_figures(instance, rules, totals)
    if isinstance(rules, DarpdpRules):
        cost = rules.distance_weight * totals.distance + rules.lateness_weight * totals.lateness
        coverage = len(totals.rides) / len(instance.requests) if instance.requests else 1.0
        return figures | {"coverage": coverage, "lateness": totals.lateness, "objective": cost}
    figures |= _vehicle_costs(instance, totals)
    cost = totals.distance_cost + totals.duration_cost + totals.fixed_cost
    if any(request.may_outsource for request in instance.requests):
        fares = float(sum(request.outsourcing_cost or 0.0 for request in totals.outsourced))
        figures |= {"outsourced": len(totals.outsourced), "outsourcing_cost": fares}
        cost += fares
    if "distance_cost" in figures:
        figures["money"] = cost
    if isinstance(rules, DarpRules) and (rules.prices_time or rules.distance_weight != 1):
        cost += rules.excess_ride_weight * excess + rules.waiting_weight * totals.waiting_aboard
        figures["waiting_aboard"] = totals.waiting_aboard
    if instance.hub is not None:
        transfers = sum(request.transfers for request, _ in totals.rides)
        figures |= {"transfers": transfers, "wait_at_hub": totals.wait_at_hub}
    return figures | {"objective": cost}


def _vehicle_costs(instance: Instance, totals: Totals) -> dict[str, float]:
    """Return the parts of the cost for which vehicles have prices of their own."""
    vehicles = instance.vehicles
    costs = {}
    if any(v.distance_cost is not None or v.duration_cost is not None for v in vehicles):
        costs = {"distance_cost": totals.distance_cost, "duration_cost": totals.duration_cost}
    if any(vehicle.fixed_cost for vehicle in vehicles):
        costs["fixed_cost"] = totals.fixed_cost
    return costs


def _sarp_figures(instance: Instance, rules: SarpRules, totals: Totals) -> dict[str, float]:
    """Return the four parts of the share-a-ride profit, and the profit as the objective."""
    passengers = parcels = discounts = 0.0
    for request, ride in totals.rides:
        distance, direct_time = instance.direct(request)
        if request.kind == "parcel":
            parcels += rules.parcel_fare + rules.parcel_rate * distance
            continue
        passengers += rules.passenger_fare + rules.passenger_rate * distance
        if direct_time > 0:
            discounts += rules.detour_discount * (ride / direct_time - 1)
    driving = rules.distance_cost * totals.distance
    return {
        "passenger_revenue": passengers,
        "parcel_revenue": parcels,
        "distance_cost": driving,
        "detour_discount": discounts,
        "objective": passengers + parcels - driving - discounts,
    }
