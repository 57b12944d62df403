"""Turn the option `--speeds` into a speed profile, such as for "7:00-9:00=0.6, 16:00-18:00=70%".

An entry with a single time, as in "7:00=0.6, 9:00=1", holds until the next entry or midnight. The
same speeds hold on every day that the sheets cover.
"""

import re
from itertools import pairwise
from typing import Any, NamedTuple

from darpmip.office.sheets import times
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.fields import DAY, NO_LIMIT
from darpmip.problem.speed_profile import MAX_CHANGES, MIN_FACTOR

MAX_FACTOR = 5  # A larger number is more likely a speed, or a percentage without its sign.
EXAMPLE = '"7:00-9:00=0.6, 16:00-18:00=0.7"'
FACTOR = re.compile(r"(-?(?:\d+[.,]?\d*|[.,]\d+)) ?(%?)", re.ASCII)
# Entries are set apart by a semicolon, a new line or a comma. A comma may also be a decimal mark.
SEPARATOR = re.compile(r"[;\n]|,(?!\d+ ?%?\s*(?:[;,\n]|$))")


class SpeedPeriod(NamedTuple):
    """A SpeedPeriod is one entry, in minutes after midnight. It may end on the next day."""

    begins: float
    ends: float | None  # None until the next entry is known
    factor: float
    written: str


def parse_speeds(text: str, problem: Problem) -> list[SpeedPeriod]:
    """Return the periods of one day in order of time, or raise an InputError for a faulty entry."""
    if problem != "darp":
        raise InputError(f"--speeds: only the problem darp has them, not {problem}")
    if not isinstance(text, str):
        raise InputError(f"--speeds: expected text such as {EXAMPLE}, not {text!r}")
    entries = [_entry(part.strip()) for part in SEPARATOR.split(text) if part.strip()]
    if not entries:
        raise InputError(f"--speeds: is empty; expected periods such as {EXAMPLE}")
    for one, other in pairwise(entries):
        if other.begins <= one.begins:
            cause = f"{other.written!r} does not begin after {one.written!r}"
            raise InputError(f"--speeds: {cause}; list the periods in order of time")
    next_begins = [entry.begins for entry in entries[1:]] + [DAY]
    periods = [
        entry._replace(ends=entry.ends or ends)
        for entry, ends in zip(entries, next_begins, strict=True)
    ]
    tomorrow = periods[0]._replace(begins=periods[0].begins + DAY)
    for one, other in pairwise([*periods, tomorrow]):
        if (one.ends or 0) > other.begins:
            raise InputError(f"--speeds: {one.written!r} and {other.written!r} overlap")
    return periods


def speed_profile(periods: list[SpeedPeriod], content: dict[str, Any]) -> list[list[float]]:
    """Return the profile that repeats `periods` on each day of the instance with this content."""
    windows = [vehicle.get("shift") for vehicle in content["vehicles"]]
    for request in content["requests"]:
        windows += [request[end].get("window") for end in ("pickup", "dropoff")]
    moments = [time for window in windows for time in window or () if time < NO_LIMIT]
    # A route may go on for some hours after its last window.
    days = int((max(moments, default=0) + DAY / 4) // DAY) + 1
    factors: dict[float, float] = {}
    for day in range(-1, days):
        for begins, ends, factor, _ in periods:
            if (until := day * DAY + (ends or 0)) > 0:
                factors[max(0.0, day * DAY + begins)] = factor
                if factor != 1:
                    factors[until] = 1.0
    if len(factors) > MAX_CHANGES:
        cause = f"over {days} days, the speed changes more than {MAX_CHANGES} times"
        raise InputError(f"--speeds: {cause}; give fewer periods, or plan one day with --date")
    return [[time, factor] for time, factor in factors.items()]


def _entry(written: str) -> SpeedPeriod:
    when, sign, number = (part.strip() for part in written.rpartition("="))
    found = FACTOR.fullmatch(number)
    if not (sign and found):
        raise InputError(f"--speeds: {written!r}: expected PERIOD=FACTOR, as in {EXAMPLE}")
    factor = float(found[1].replace(",", ".")) / (100 if found[2] else 1)
    if not MIN_FACTOR <= factor <= MAX_FACTOR:
        limits = f"between {MIN_FACTOR:g} and {MAX_FACTOR:g}, such as 0.6 or 60%"
        raise InputError(f"--speeds: {written!r}: expected a share of normal speed {limits}")
    try:
        parsed = times.moment_or_period(when)
    except ValueError:
        cause = "expected a period such as 7:00-9:00, or a clock time, before the ="
        raise InputError(f"--speeds: {written!r}: {cause}") from None
    moments = list(parsed) if isinstance(parsed, times.Period) else [parsed]
    if any(moment.date or moment.zone for moment in moments) or moments[0].minutes >= DAY:
        cause = "the speeds hold on every day, so begin before 24:00, without a date or a time zone"
        raise InputError(f"--speeds: {written!r}: {cause}")
    begins, ends = moments[0].minutes, moments[-1].minutes
    if len(moments) == 1:
        return SpeedPeriod(begins, None, factor, written)
    if ends < begins:
        ends += DAY
    if ends == begins or (ends > DAY and ends - begins > DAY / 2):
        raise InputError(f"--speeds: {written!r}: the period must end after it begins")
    return SpeedPeriod(begins, ends, factor, written)
