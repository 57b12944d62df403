"""The clocks from which a journal takes the time of day, in whole minutes."""

import contextlib
import datetime as dt
import math
import time
from collections.abc import Callable

from darpmip.office.day.situation import time_of_day
from darpmip.problem.plan import Plan

Clock = Callable[[], float]
MINUTE = dt.timedelta(minutes=1)


def wall_time(date: str | None, plan: Plan, moment: dt.datetime | None = None) -> float:
    """Return the computer's local time, or else `moment`, as a time of the planned day.

    Minutes count from the midnight at which `date` begins, and are 0 before it. Without a date,
    the plan is taken to be for today.
    """
    moment = moment or dt.datetime.now()
    with contextlib.suppress(ValueError):
        midnight = dt.datetime.fromisoformat(date or "")
        return float(max((moment - midnight.replace(tzinfo=None)) // MINUTE, 0))
    return time_of_day("now", f"{moment:%H:%M}", plan)


def running_from(minutes: float) -> Clock:
    """Return a clock that shows this time of day now, and runs on from there."""
    started = time.monotonic()
    return lambda: minutes + math.floor((time.monotonic() - started) / MINUTE.seconds)
