"""The exact test of a route in traffic: raise its times until every constraint holds.

Arrival is a non-decreasing function of departure. So every constraint says that one time is at
least a non-decreasing function of another, and a feasible route has an earliest schedule, which
raising finds. The latest schedule is the earliest one on a clock that runs backwards.

A ride that is too long delays its pickup. In slow traffic it may be just as long afterwards, and
raising would creep through the rush hour in tiny steps. The length of a ride is piecewise linear in
its start, though, so the pickup jumps at once to the next time at which the ride is short enough.

The search compiles these same functions, so they use nothing that Numba lacks. In Python the stops
and the spans are lists of the classes below, and in a kernel they are records with the same fields.
"""

import math
from dataclasses import dataclass
from typing import Any

MIN_STEP = 1e-9  # This takes a time past a kink, at which rounding might otherwise leave it.
RELATIVE_MIN_STEP = 4e-16


@dataclass(slots=True)
class TimedStop:
    """A TimedStop is a stop of a route, with the leg that leaves it in its three parts."""

    earliest: float
    latest: float
    service: float
    driving: float  # at top speed
    setup: float  # at the next stop


@dataclass(slots=True)
class TimedSpan:
    """A TimedSpan limits the time between the starts of service at two positions."""

    first: int
    last: int
    limit: float


def period_at(periods: Any, time: float, guess: int) -> int:
    """Return the index of a period that holds `time`. The search begins at the index `guess`."""
    while periods[guess].begins > time:
        guess -= 1
    while periods[guess].ends < time:
        guess += 1
    return guess


def drive(periods: Any, period: int, leaves: float, driving: float) -> tuple[float, int]:
    """Return the time at which a drive ends, and the period of that time.

    The drive takes `driving` at top speed, and `period` holds the time `leaves`.
    """
    while driving > (periods[period].ends - leaves) * periods[period].factor:
        driving -= (periods[period].ends - leaves) * periods[period].factor
        leaves = periods[period].ends
        period += 1
    return leaves + driving / periods[period].factor, period


def raise_times(stops: Any, spans: Any, periods: Any, tolerance: float) -> bool:
    """Raise each stop's `earliest` to the earliest schedule, and tell whether there is one.

    Each limit may be missed by `tolerance`. It is quickest if the spans are sorted by `last`.
    """
    if stops[0].earliest > stops[0].latest + tolerance:
        return False
    if not _push_forward(stops, 0, len(stops), periods, tolerance):
        return False
    is_settled = False
    while not is_settled:
        is_settled = True
        for index in range(len(spans) - 1, -1, -1):
            span = spans[index]
            first = stops[span.first]
            needed = stops[span.last].earliest - span.limit
            if needed > first.earliest + tolerance:
                is_settled = False
                first.earliest = _next_short_start(stops, span, needed, periods, tolerance)
                if first.earliest == math.inf:
                    return False
                if not _push_forward(stops, span.first, span.first, periods, tolerance):
                    return False
    return True


def lower_times(stops: Any, spans: Any, mirrored_periods: Any, tolerance: float) -> None:
    """Lower each stop's `latest` to the latest schedule, once `raise_times` has succeeded."""
    for at in range(len(stops)):
        stops[at].latest = max(stops[at].latest, stops[at].earliest)
    _reverse_time(stops, spans)
    has_room = raise_times(stops, spans, mirrored_periods, tolerance)
    _reverse_time(stops, spans)
    for at in range(len(stops)):
        # A route that is feasible only thanks to the tolerance may keep just its earliest schedule.
        if not has_room or stops[at].latest < stops[at].earliest:
            stops[at].latest = stops[at].earliest


def follow(
    stops: Any, first: int, last: int, time: float, periods: Any
) -> tuple[float, float, float]:
    """Drive from the position `first` at `time` to the position `last`, without any waiting.

    Return the time there, its slope as a function of `time`, and for how long that slope lasts.
    """
    slope = 1.0
    to_kink = math.inf
    period = 0
    for at in range(first, last):
        stop = stops[at]
        time += stop.service
        if stop.driving > 0:
            period = period_at(periods, time, period)
            origin = periods[period]
            to_kink = min(to_kink, (origin.ends - time) / slope)
            time, period = drive(periods, period, time, stop.driving)
            slope *= origin.factor / periods[period].factor
            to_kink = min(to_kink, (periods[period].ends - time) / slope)
        time += stop.setup
    return time, slope, to_kink


def stepped(time: float, step: float) -> float:
    """Return `time` plus `step`, or plus a little more if that would make no difference."""
    return time + max(step, MIN_STEP + RELATIVE_MIN_STEP * abs(time))


def _push_forward(stops: Any, first: int, until: int, periods: Any, tolerance: float) -> bool:
    """Let each stop after `first` wait for the vehicle, and tell whether the windows still hold.

    From the position `until` on, the work ends at the first stop that need not move.
    """
    time = stops[first].earliest
    period = 0
    for at in range(first + 1, len(stops)):
        before, stop = stops[at - 1], stops[at]
        time += before.service
        period = period_at(periods, time, period)
        time, period = drive(periods, period, time, before.driving)
        time += before.setup
        if at > until and time <= stop.earliest:
            break
        time = max(time, stop.earliest)
        stop.earliest = time
        if time > stop.latest + tolerance:
            return False
    return True


def _next_short_start(stops: Any, span: Any, time: float, periods: Any, tolerance: float) -> float:
    """Return the first start from `time` on at which a span without waiting keeps its limit.

    The result is infinite if the window of the span's first stop has no such time.
    """
    while time <= stops[span.first].latest + tolerance and time < math.inf:
        ends, slope, step = follow(stops, span.first, span.last, time, periods)
        if ends - span.limit <= time + tolerance:
            return time
        # The span shrinks as its start is delayed, so it may reach its limit before the kink.
        if slope < 1:
            step = min(step, (ends - span.limit - time) / (1 - slope))
        time = stepped(time, step)
    return math.inf


def _reverse_time(stops: Any, spans: Any) -> None:
    """Turn the route into the one that a clock running backwards sees. A second call undoes it."""
    end = len(stops) - 1
    for at in range(end // 2 + 1):
        one, other = stops[at], stops[end - at]
        one.earliest, one.latest, other.earliest, other.latest = (
            -other.latest,
            -other.earliest,
            -one.latest,
            -one.earliest,
        )
    for at in range((end + 1) // 2):
        one, other = stops[at], stops[end - 1 - at]
        one.driving, other.driving = other.driving, one.driving
        one.service, one.setup, other.service, other.setup = (
            other.setup,
            other.service,
            one.setup,
            one.service,
        )
    for index in range(len(spans)):
        span = spans[index]
        span.first, span.last = end - span.last, end - span.first


# A kernel can call these once `heuristics.traffic` has registered them with Numba.
INLINED_FUNCTIONS: tuple[Any, ...] = (period_at, drive, stepped)
CALLED_FUNCTIONS: tuple[Any, ...] = (
    raise_times,
    lower_times,
    follow,
    _push_forward,
    _next_short_start,
    _reverse_time,
)
