"""The page's timeline: a lane for each vehicle, with bars placed in per cent of the day."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from darpmip.office.report.manifest import Manifest
from darpmip.problem.rides import format_clock

TICKS = (1, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)
MAX_TICKS = 13


class Bar(NamedTuple):
    kind: str  # "duty", "driving", "break" or "ride"
    left: float
    width: float
    title: str
    trip: str | None = None


class Timeline(NamedTuple):
    ticks: list[tuple[float, str]]
    lanes: dict[int, list[Bar]]  # by the vehicle's number


def timeline_of(fleet: Sequence[Manifest]) -> Timeline:
    times = [call.time for manifest in fleet for call in manifest.calls] or [0.0]
    length = max(times) - min(times)
    step = next((s for s in TICKS if length / s < MAX_TICKS), 1440 * math.ceil(length / 14_400))
    first, last = step * math.floor(min(times) / step), step * (math.floor(max(times) / step) + 1)

    def share(time: float) -> float:
        return round(100 * (time - first) / (last - first), 3)

    def bar(kind: str, begins: float, ends: float, what: str, trip: str | None = None) -> Bar:
        title = f"{what}, {format_clock(begins)} to {format_clock(ends)}"
        return Bar(kind, share(begins), round(share(ends) - share(begins), 3), title, trip)

    lanes = {}
    for k, (vehicle, calls) in ((k, each) for k, each in enumerate(fleet) if each.calls):
        lanes[k], boarded = [bar("duty", calls[0].time, calls[-1].time, vehicle.id)], {}
        for before, call in pairwise(calls):
            driving = call.arrival - before.time - before.site.service
            if call.comes_empty and driving > 0:
                lanes[k].append(bar("driving", call.time - driving, call.time, "driving empty"))
            if call.kind == "break":
                lanes[k].append(bar("break", call.time, call.time + call.site.service, "break"))
            elif call.request and call.kind.endswith("pickup"):
                boarded[call.request.id] = call.time
            elif call.request:
                trip, ends = call.request.id, call.time + call.site.service
                lanes[k].append(bar("ride", boarded[trip], ends, trip, trip))
    return Timeline([(share(time), format_clock(time)) for time in range(first, last, step)], lanes)
