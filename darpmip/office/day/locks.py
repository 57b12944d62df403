"""Locks hold a trip on its vehicle, or a whole route as it is, against later replannings.

A trip that the dispatcher moves to a vehicle is locked there.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from darpmip.office.day.reports import Reports
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance, Request
from darpmip.problem.plan import Plan


class Locks(NamedTuple):
    """Locks are the dispatcher's standing decisions.

    Attributes:
        trips: For each locked request, the id of its vehicle.
        routes: The ids of the vehicles that keep their requests in order, and get no others.
    """

    trips: dict[str, str]
    routes: tuple[str, ...]

    def without(self, trips: Collection[str], routes: Collection[str]) -> "Locks":
        return Locks(
            trips={name: vehicle for name, vehicle in self.trips.items() if name not in trips},
            routes=tuple(vehicle for vehicle in self.routes if vehicle not in routes),
        )


def locks_after(
    instance: Instance, plan: Plan, active_requests: Mapping[str, Request], reports: Reports
) -> Locks:
    """Return the locks of the old plan with the dispatcher's changes, the moves included."""
    vehicle_of = vehicles_by_trip(plan)
    trips: dict[str, str] = {}
    routes: tuple[str, ...] = ()
    if plan.replanned:
        trips |= plan.replanned.locked_trips or {}
        routes += plan.replanned.locked_routes or ()
    for name in reports.lock_trips:
        if name in vehicle_of and name in active_requests:
            trips[name] = vehicle_of[name]
        elif name not in reports.moves:
            raise InputError(f"lock trips: trip {name} is not planned; move it to a vehicle")
    trips |= reports.moves
    fleet = [vehicle.id for vehicle in instance.vehicles]
    locks = Locks(
        trips={name: v for name, v in trips.items() if name in active_requests and v in fleet},
        routes=tuple(name for name in fleet if name in routes or name in reports.lock_routes),
    )
    return locks.without(reports.unlock_trips, reports.unlock_routes)


def vehicles_by_trip(plan: Plan) -> dict[str, str]:
    """Return the id of the vehicle of each served request, by id."""
    return {s.request: route.vehicle for route in plan.routes for s in route.stops if s.request}
