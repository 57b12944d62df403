"""Cells that hold a clock time, a period, a date or a duration."""

import contextlib
import datetime as dt
import re
from typing import Any, NamedTuple

from darpmip.office.sheets import cells
from darpmip.problem.fields import DAY

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
CLOCK = re.compile(
    rf"(?:(?P<date>{DATE})(?P<joint>,?[ T]+))?(?P<hours>\d{{1,3}})"
    r"(?:(?P<mark>[:hu]|\.(?=\d\d ?[ap]))"
    r"(?:(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?(?<!:))?"
    r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?|h|hrs|uhr|uur)? ?(?P<zone>z|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)
UNTIL = re.compile(r" ?(?:[-\u2013\u2014]|\b(?:to|until|till|tot|bis)\b) ?", re.IGNORECASE)
MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
}
TERM = re.compile(r"([\d.,]+) ?([a-z]+)\.? ?")


class Moment(NamedTuple):
    """A clock time, with its date and time zone as written, if any."""

    minutes: float
    date: str | None = None
    zone: str | None = None


class Period(NamedTuple):
    opens: Moment
    closes: Moment


def moment(cell: Any) -> Moment:
    if isinstance(cell, dt.datetime):
        return Moment(moment(cell.time()).minutes, cell.date().isoformat())
    if isinstance(cell, dt.date) or (isinstance(cell, str) and re.fullmatch(DATE, cell)):
        raise ValueError("is a date without a time of day; put dates in a column named date")
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, float) and 0 < cell < 1:  # a time cell that has lost its format
        cell = dt.timedelta(days=cell)
    if isinstance(cell, dt.timedelta) and cell >= dt.timedelta(0):
        return Moment(round(cell.total_seconds()) / 60)
    return _written_moment(" ".join(cell.split()) if isinstance(cell, str) else "")


def _written_moment(text: str) -> Moment:
    found = CLOCK.fullmatch("12:00" if text.lower() == "noon" else text)
    if not found or not (found["mark"] or found["half"]) or _is_period(found):
        raise ValueError("expected a clock time such as 8:05, 8:05 AM or 2027-01-31 08:05")
    hours = int(found["hours"])
    if found["half"]:
        if not 1 <= hours <= 12:
            raise ValueError("with AM or PM, the hour runs from 1 to 12")
        hours = hours % 12 + 12 * (found["half"].lower() == "p")
    if hours >= 48:
        raise ValueError("the hour must be below 48; give a date for later days")
    seconds = round(float((found["seconds"] or "0").replace(",", ".")))
    minutes = (3600 * hours + 60 * int(found["minutes"] or 0) + seconds) / 60
    return Moment(minutes, found["date"], found["zone"])


def _is_period(found: re.Match[str]) -> bool:
    """What follows a hyphen is a time zone only in a time stamp, as programs write them."""
    is_stamp = found["date"] and (found["seconds"] or found["joint"].upper() == "T")
    return (found["zone"] or "").startswith("-") and not is_stamp


def moment_or_period(cell: Any) -> Moment | Period:
    """Such as `8:05`, `08:00-08:30` or `11 to 1pm`."""
    try:
        return moment(cell)
    except ValueError:
        for dash in UNTIL.finditer(cell[:80] if isinstance(cell, str) else ""):
            with contextlib.suppress(ValueError):
                return _period(cell[: dash.start()].strip(), cell[dash.end() :].strip())
        raise


def _period(first: str, last: str) -> Period:
    closes = moment(last)
    if re.search(r"[ap]\.? ?m?\.?$", last.lower()) and re.fullmatch(r"[\d:.]+", first):
        with contextlib.suppress(ValueError):  # the half of the day is said once for both
            halves = [moment(f"{first} {half}m") for half in "ap"]
            return Period(min(halves, key=lambda m: (closes.minutes - m.minutes) % DAY), closes)
    return Period(moment(first), closes)


def date(cell: Any) -> str:
    """In figures. Whether the day or the month comes first is settled for the whole sheet."""
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    written = cells.text(cell).lower()
    if re.fullmatch(r"[45]\d{4}", written):  # a date cell that has lost its format
        return (dt.date(1899, 12, 30) + dt.timedelta(int(written))).isoformat()
    if found := re.fullmatch(rf"(?:[^\W\d]+\.?,? )?({DATE})(?:[ t]0?0:00(?::00)?)?", written):
        return found[1]
    months = [at for at, name in enumerate(MONTHS, 1) if re.search(rf"(?<![a-z]){name}", written)]
    if len(months) == 1 and len(numbers := re.findall(r"\d+", written)) == 2:
        day, year = numbers if len(numbers[0]) < 4 else numbers[::-1]
        return f"{year if year[2:] else '20' + year}-{months[0]:02}-{day:0>2}"
    raise ValueError("expected a date such as 2027-01-31")


def duration(cell: Any, decimal_mark: str | None = None, unit: float = 1.0) -> float:
    """Minutes, from `90`, `1:30`, `1h30` or `1.5 hours`. A bare number counts in `unit`s."""
    if isinstance(cell, dt.time | dt.timedelta) or (isinstance(cell, str) and ":" in cell):
        if (found := moment(cell)).date or re.search("[apz]", str(cell).lower().replace("day", "")):
            raise ValueError("expected minutes, not a time of day")
        return found.minutes
    written = re.sub(r"(?<=h) ?(\d\d)$", r"\1m", cell.lower()) if isinstance(cell, str) else ""
    terms = TERM.findall(written[:80])
    if terms and not TERM.sub("", written[:80]) and all(word in MINUTES_IN for _, word in terms):
        return sum(cells.amount(size, decimal_mark) * MINUTES_IN[word] for size, word in terms)
    return cells.amount(cell, decimal_mark) * unit
