"""The timeline of the HTML page, which has a lane of bars for each vehicle that is used.

Positions and widths are percentages of the time that the timeline spans.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from darpmip.office.report.manifest import Manifest
from darpmip.office.report.style import TICK_STEPS
from darpmip.problem.fields import DAY
from darpmip.problem.rides import format_clock

MAX_TICKS = 13
LONG_PLAN_TICKS = 10  # A plan too long for any of TICK_STEPS gets about this many, days apart.


class Bar(NamedTuple):
    """A Bar is a stretch of time in a vehicle's lane."""

    kind: str  # "duty" (the whole route), "driving" (empty), "break" or "ride"; also its CSS class
    left: float
    width: float
    title: str  # the tooltip
    trip: str | None  # the id of the request, for a ride


class Timeline(NamedTuple):
    """A Timeline holds what the page's template needs to draw it."""

    ticks: list[tuple[float, str]]  # the position and the clock time of each
    lanes: dict[int, list[Bar]]  # by the vehicle's number
    span: tuple[int, int]  # the first and the last minute


class _Axis(NamedTuple):
    """An _Axis turns times between its first and its last minute into positions."""

    first: int
    last: int

    def position(self, time: float) -> float:
        return round(100 * (time - self.first) / (self.last - self.first), 3)

    def bar(self, kind: str, begins: float, ends: float, text: str, trip: str | None = None) -> Bar:
        left = self.position(begins)
        width = round(self.position(ends) - left, 3)
        title = f"{text}, {format_clock(begins)} to {format_clock(ends)}"
        return Bar(kind, left, width, title, trip)


def build_timeline(fleet: Sequence[Manifest]) -> Timeline:
    """Return the timeline, which runs from the tick before the first stop to one after the last."""
    times = [stop.time for manifest in fleet for stop in manifest.stops] or [0.0]
    span = max(times) - min(times)
    whole_days = int(DAY) * math.ceil(span / (LONG_PLAN_TICKS * DAY))
    step = next((step for step in TICK_STEPS if span / step < MAX_TICKS), whole_days)
    axis = _Axis(
        first=step * math.floor(min(times) / step), last=step * (math.floor(max(times) / step) + 1)
    )
    tick_times = range(axis.first, axis.last, step)
    ticks = [(axis.position(time), format_clock(time)) for time in tick_times]
    lanes = {
        number: list(_bars(manifest, axis))
        for number, manifest in enumerate(fleet)
        if manifest.stops
    }
    return Timeline(ticks, lanes, (axis.first, axis.last))


def _bars(manifest: Manifest, axis: _Axis) -> Iterator[Bar]:
    stops = manifest.stops
    yield axis.bar("duty", stops[0].time, stops[-1].time, manifest.vehicle.id)
    pickup_times = {}
    for stop in stops[1:]:
        service_end = stop.time + stop.site.service
        if stop.arrives_empty and stop.sets_off < stop.time:
            yield axis.bar("driving", stop.sets_off, stop.time, "driving empty")
        if stop.kind == "break":
            yield axis.bar("break", stop.time, service_end, "break")
        elif stop.request and stop.is_pickup:
            pickup_times[stop.request.id] = stop.time
        elif stop.request:
            trip = stop.request.id
            yield axis.bar("ride", pickup_times[trip], service_end, text=trip, trip=trip)
