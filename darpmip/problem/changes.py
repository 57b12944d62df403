"""What differs between two plans, for the dispatcher who has to pass it on."""

from dataclasses import dataclass
from typing import NamedTuple

from darpmip.problem.plan import Plan, Route
from darpmip.problem.rides import format_clock


class Change(NamedTuple):
    """A rider to be rung. The time and the vehicle are None where the trip is not planned."""

    request: str
    old_time: float | None
    new_time: float | None
    old_vehicle: str | None
    new_vehicle: str | None

    def __str__(self) -> str:
        old, new = (
            "not planned" if time is None else f"{format_clock(time)} with {vehicle}"
            for time, vehicle in (
                (self.old_time, self.old_vehicle),
                (self.new_time, self.new_vehicle),
            )
        )
        return f"{self.request}: was {old}, now {new}"


@dataclass(frozen=True)
class Changes:
    """The vehicles whose drivers need a new sheet, and the riders whose pickup time differs."""

    drivers: tuple[str, ...]
    riders: tuple[Change, ...]  # the most urgent first

    def __str__(self) -> str:
        if not (self.drivers or self.riders):
            return "Nothing changes for any driver or rider."
        lines = [f"New sheets for: {', '.join(self.drivers) or 'nobody'}"]
        lines.append("Ring these riders:" if self.riders else "No rider need be rung.")
        return "\n".join([*lines, *(f"  {change}" for change in self.riders)])


def changes_between(old: Plan, new: Plan, wanted: set[str]) -> Changes:
    """Only the riders of the `wanted` trips are rung; the others know that they are not coming."""
    sheets = [{route.vehicle: _sheet(route) for route in plan.routes} for plan in (new, old)]
    drivers = [name for name in sheets[0] | sheets[1] if sheets[0].get(name) != sheets[1].get(name)]
    before, after = (
        {s.request: (s.time, r.vehicle) for r in plan.routes for s in r.stops if s.kind == "pickup"}
        for plan in (old, new)
    )
    riders = []
    for name in (name for name in before | after if name in wanted):
        (was, with_whom), (time, vehicle) = (
            each.get(name, (None, None)) for each in (before, after)
        )
        if was is None or time is None or format_clock(was) != format_clock(time):
            riders.append(Change(str(name), was, time, with_whom, vehicle))
    riders.sort(key=lambda c: min(time for time in (c.old_time, c.new_time) if time is not None))
    return Changes(tuple(drivers), tuple(riders))


def _sheet(route: Route) -> list[tuple[str, str | None, str]]:
    return [(stop.kind, stop.request, format_clock(stop.time)) for stop in route.stops]
