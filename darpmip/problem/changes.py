"""This module finds the differences between two plans that a dispatcher has to pass on."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock

StopName = tuple[str | None, str]  # a request's id, and "pickup" or "dropoff"


class Change(NamedTuple):
    """A Change is a request whose rider has to be rung, with its old and its new pickup.

    The time and the vehicle are None for a plan that does not serve the request.
    """

    request: str
    old_time: float | None
    new_time: float | None
    old_vehicle: str | None
    new_vehicle: str | None

    def __str__(self) -> str:
        old = _describe_pickup(self.old_time, self.old_vehicle)
        new = _describe_pickup(self.new_time, self.new_vehicle)
        return f"{self.request}: was {old}, now {new}"


@dataclass(frozen=True)
class Changes:
    """Changes lists the people who have to be told about a new plan.

    Attributes:
        drivers: The ids of the vehicles whose drivers need a new sheet.
        riders: The riders whose pickup time differs, the most urgent first.
        notes: What else the dispatcher should know, such as what became of a return.
        contacts: The name and the telephone number of those riders, by id, where they are known.
    """

    drivers: tuple[str, ...]
    riders: tuple[Change, ...]
    notes: tuple[str, ...] = ()
    contacts: Mapping[str, str] = field(default_factory=dict, compare=False)

    def __bool__(self) -> bool:
        return bool(self.drivers or self.riders or self.notes)

    def __str__(self) -> str:
        if not (self.drivers or self.riders):
            return "\n".join(["Nothing changes for any driver or rider.", *self.notes])
        lines = [f"New sheets for: {', '.join(self.drivers) or 'nobody'}"]
        lines.append("Ring these riders:" if self.riders else "No rider need be rung.")
        for change in self.riders:
            contact = self.contacts.get(change.request)
            lines.append(f"  {change} ({contact})" if contact else f"  {change}")
        return "\n".join([*lines, *self.notes])


def changes_between(
    old: Plan, new: Plan, wanted: Collection[str], done: Collection[StopName] = ()
) -> Changes:
    """Return the changes from `old` to `new`, with times compared to the minute.

    `wanted` holds the ids of the requests that have not been withdrawn. Only their riders are
    listed, since the others know that they are not travelling. `done` holds the stops that have
    already been made, whose changed times are not reported.
    """
    now = new.replanned.now if new.replanned else -math.inf
    old_sheets, new_sheets = _driver_sheets(old, done, now), _driver_sheets(new, done, now)
    drivers = [
        vehicle
        for vehicle in new_sheets | old_sheets
        if new_sheets.get(vehicle, []) != old_sheets.get(vehicle, [])
    ]
    old_pickups, new_pickups = _pickups(old), _pickups(new)
    riders = []
    for request in old_pickups | new_pickups:
        if request not in wanted or (request, "pickup") in done:
            continue
        old_time, old_vehicle = old_pickups.get(request, (None, None))
        new_time, new_vehicle = new_pickups.get(request, (None, None))
        if old_time is None or new_time is None or format_clock(old_time) != format_clock(new_time):
            riders.append(Change(request, old_time, new_time, old_vehicle, new_vehicle))
    return Changes(tuple(drivers), tuple(sorted(riders, key=_earlier_time)))


def _driver_sheets(
    plan: Plan, done: Collection[StopName], now: float
) -> dict[str, list[tuple[str, str | None, str]]]:
    """Return, by vehicle, the kind, the request and the clock time of each stop still to make."""
    return {
        route.vehicle: [
            (stop.kind, stop.request, format_clock(stop.time))
            for stop in route.stops
            # A stop without a request is never in `done`, so its time decides.
            if ((stop.request, stop.kind) not in done if stop.request else stop.time > now)
        ]
        for route in plan.routes
    }


def _pickups(plan: Plan) -> dict[str, tuple[float, str]]:
    """Return, by request, the time and the vehicle of its pickup."""
    return {
        str(stop.request): (stop.time, route.vehicle)
        for route in plan.routes
        for stop in route.stops
        if stop.kind == "pickup"
    }


def _earlier_time(change: Change) -> float:
    return min(time for time in (change.old_time, change.new_time) if time is not None)


def _describe_pickup(time: float | None, vehicle: str | None) -> str:
    return "not planned" if time is None else f"{format_clock(time)} with {vehicle}"
