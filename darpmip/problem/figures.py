"""What a plan is worth: its objective and each problem's own figures."""

import math
from dataclasses import dataclass, field

from darpmip.problem.instance import Instance, Request
from darpmip.problem.rules import DarpdpRules, DarpRules, SarpRules


@dataclass
class Tally:
    """What the vehicles of a plan did, summed up stop by stop."""

    distance: float = 0.0
    empty_distance: float = 0.0
    duration: float = 0.0
    lateness: float = 0.0
    wait_at_hub: float = 0.0
    waiting_aboard: float = 0.0
    fixed_cost: float = 0.0
    vehicles_used: int = 0
    rides: list[tuple[Request, float]] = field(default_factory=list)


def figures_of(instance: Instance, tally: Tally) -> dict[str, float]:
    """The figures that every problem has, then those of this one, then the objective."""
    excesses = (ride - instance.direct(request)[1] for request, ride in tally.rides)
    excess = sum(filter(math.isfinite, excesses))
    figures: dict[str, float] = {
        "served": len(tally.rides),
        "vehicles_used": tally.vehicles_used,
        "distance": tally.distance,
        "empty_distance": tally.empty_distance,
        "duration": tally.duration,
        "ride_time": float(sum(ride for _, ride in tally.rides)),
        "excess_ride_time": float(excess),
    }
    rules = instance.rules
    if isinstance(rules, SarpRules):
        return figures | _profit(instance, rules, tally)
    if isinstance(rules, DarpdpRules):
        cost = rules.distance_weight * tally.distance + rules.lateness_weight * tally.lateness
        coverage = len(tally.rides) / len(instance.requests) if instance.requests else 1.0
        return figures | {"coverage": coverage, "lateness": tally.lateness, "objective": cost}
    if any(vehicle.fixed_cost for vehicle in instance.vehicles):
        figures["fixed_cost"] = tally.fixed_cost
    if isinstance(rules, DarpRules) and (rules.prices_time or rules.distance_weight != 1):
        cost = rules.distance_weight * tally.distance + rules.excess_ride_weight * excess
        cost += rules.waiting_weight * tally.waiting_aboard + rules.duration_weight * tally.duration
        cost += tally.fixed_cost
        return figures | {"waiting_aboard": tally.waiting_aboard, "objective": cost}
    if instance.hub is not None:
        transfers = sum(request.transfers for request, _ in tally.rides)
        figures |= {"transfers": transfers, "wait_at_hub": tally.wait_at_hub}
    return figures | {"objective": tally.distance + tally.fixed_cost}


def _profit(instance: Instance, rules: SarpRules, tally: Tally) -> dict[str, float]:
    passengers = parcels = discounts = 0.0
    for request, ride in tally.rides:
        distance, direct_time = instance.direct(request)
        if request.kind == "parcel":
            parcels += rules.parcel_fare + rules.parcel_rate * distance
            continue
        passengers += rules.passenger_fare + rules.passenger_rate * distance
        if direct_time > 0:
            discounts += rules.detour_discount * (ride / direct_time - 1)
    driving = rules.distance_cost * tally.distance
    return {
        "passenger_revenue": passengers,
        "parcel_revenue": parcels,
        "distance_cost": driving,
        "detour_discount": discounts,
        "objective": passengers + parcels - driving - discounts,
    }
