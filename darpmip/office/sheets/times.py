"""Parse the cells that hold a clock time, a period, a date or a duration.

As in `cells`, each parser raises `ValueError` with a message for a planner.
"""

import contextlib
import datetime as dt
import re
from typing import Any, NamedTuple

from darpmip.office.sheets import cells
from darpmip.problem.fields import DAY

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
# This matches `8:05`, `8h05`, `8.05 pm` and `2027-01-31T08:05:00Z`, among others. The group `joint`
# stands between the date and the time, `mark` follows the hours, and `half` is the a or p of AM/PM.
CLOCK = re.compile(
    rf"(?:(?P<date>{DATE})(?P<joint>,?[ T]+))?(?P<hours>\d{{1,3}})"
    r"(?:(?P<mark>[:hu]|\.(?=\d\d ?[ap]))"
    r"(?:(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?(?<!:))?"
    r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?|h|hrs|uhr|uur)? ?(?P<zone>z|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)
UNTIL = re.compile(r" ?(?:[-\u2013\u2014]|\b(?:to|until|till|tot|bis)\b) ?", re.IGNORECASE)
# Several periods in one cell are set apart by one of these. A slash may also be part of a date.
PERIOD_SEPARATORS = (r"[,;&+|\n]|\band\b", "/", r"(?<=[\dm])\s+(?=\d)")
MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
}
DURATION_TERM = re.compile(r"([\d.,]+) ?([a-z]+)\.? ?")  # a number and its unit
DAY_NUMBER = "day "  # begins a date that is only the number of a day
EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
MAX_PERIODS = 6  # in one cell
MAX_TEXT_LENGTH = 80  # the characters of a cell that are searched for a period or a duration


class Moment(NamedTuple):
    """A Moment is a clock time, with its date and its time zone if the cell has them."""

    minutes: float  # after midnight; more than a day for a time such as 25:30
    date: str | None = None  # in figures, as written
    zone: str | None = None  # as written, such as "Z" or "+01:00"


class Period(NamedTuple):
    """A Period is the time between two moments, such as 8:00-8:30."""

    start: Moment
    end: Moment


def moment(cell: Any) -> Moment:
    """Parse a clock time, from text or from a workbook's time cell."""
    if isinstance(cell, dt.datetime):
        return Moment(moment(cell.time()).minutes, cell.date().isoformat())
    if isinstance(cell, dt.date) or (isinstance(cell, str) and re.fullmatch(DATE, cell)):
        raise ValueError("is a date without a time of day; put dates in a column named date")
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, float) and 0 < cell < 1:  # This is a time cell that has lost its format.
        cell = dt.timedelta(days=cell)
    if isinstance(cell, dt.timedelta) and cell >= dt.timedelta(0):
        return Moment(round(cell.total_seconds()) / 60)
    return _moment_from_text(" ".join(cell.split()) if isinstance(cell, str) else "")


def _moment_from_text(text: str) -> Moment:
    found = CLOCK.fullmatch("12:00" if text.lower() == "noon" else text)
    if not found or not (found["mark"] or found["half"]) or _is_period(found):
        raise ValueError("expected a clock time such as 8:05, 8:05 AM or 2027-01-31 08:05")
    hours = int(found["hours"])
    if found["half"]:
        if not 1 <= hours <= 12:
            raise ValueError("with AM or PM, the hour runs from 1 to 12")
        hours %= 12
        if found["half"].lower() == "p":
            hours += 12
    if hours >= 48:
        raise ValueError("the hour must be below 48; give a date for later days")
    seconds = round(float((found["seconds"] or "0").replace(",", ".")))
    minutes = (3600 * hours + 60 * int(found["minutes"] or 0) + seconds) / 60
    return Moment(minutes, found["date"], found["zone"])


def _is_period(found: re.Match[str]) -> bool:
    """Tell whether what `CLOCK` took for a time zone is the end of a period, as in 08:00-09:00.

    A hyphen begins a time zone only in a full time stamp, such as programs write.
    """
    is_time_stamp = found["date"] and (found["seconds"] or found["joint"].upper() == "T")
    return (found["zone"] or "").startswith("-") and not is_time_stamp


def moment_or_period(cell: Any) -> Moment | Period:
    """Parse a clock time such as `8:05`, or a period such as `08:00-08:30` or `11 to 1pm`."""
    try:
        return moment(cell)
    except ValueError:
        if isinstance(cell, str):
            # Dates have hyphens too, so each separator is tried in turn.
            for separator in UNTIL.finditer(cell[:MAX_TEXT_LENGTH]):
                start_text = cell[: separator.start()].strip()
                end_text = cell[separator.end() :].strip()
                with contextlib.suppress(ValueError):
                    return _period(start_text, end_text)
        raise


def period(cell: Any) -> Period:
    """Parse a period, and refuse a single clock time."""
    found = moment_or_period(cell)
    if not isinstance(found, Period):
        raise ValueError("expected a period such as 7:00-15:00")
    return found


def moment_or_periods(cell: Any) -> Moment | Period | list[Period]:
    """Parse what `moment_or_period` does, or several periods such as `7:00-9:30, 14:30-17:00`."""
    try:
        return moment_or_period(cell)
    except ValueError:
        for separator in PERIOD_SEPARATORS if isinstance(cell, str) else ():
            parts = re.split(separator, cell, maxsplit=MAX_PERIODS - 1, flags=re.IGNORECASE)
            with contextlib.suppress(ValueError):
                return [period(part.strip()) for part in parts]
        raise


def _period(start_text: str, end_text: str) -> Period:
    """Parse a period. If only its end has AM or PM, the start is read so that it is shortest."""
    end = moment(end_text)
    if re.search(r"[ap]\.? ?m?\.?$", end_text.lower()) and re.fullmatch(r"[\d:.]+", start_text):
        with contextlib.suppress(ValueError):
            starts = [moment(f"{start_text} am"), moment(f"{start_text} pm")]
            return Period(min(starts, key=lambda start: (end.minutes - start.minutes) % DAY), end)
    return Period(moment(start_text), end)


def date(cell: Any) -> str:
    """Parse a date, and return it in figures, such as `2027-01-31`, `31/1/27` or `day 21`.

    The module `dates` decides later, for all rows at once, whether the day or the month is first.
    """
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    written = cells.text(cell).lower()
    if re.fullmatch(r"[45]\d{4}", written):  # This is a date cell that has lost its format.
        return (EXCEL_DAY_ZERO + dt.timedelta(days=int(written))).isoformat()
    if found := re.fullmatch(r"(?:day ?)?([0-9]{1,3})", written):
        return f"{DAY_NUMBER}{int(found[1])}"
    # A weekday may stand before the figures, and the time 0:00 after them.
    if found := re.fullmatch(rf"(?:[^\W\d]+\.?,? )?({DATE})(?:[ t]0?0:00(?::00)?)?", written):
        return found[1]
    months = [
        month for month, name in enumerate(MONTHS, 1) if re.search(rf"(?<![a-z]){name}", written)
    ]
    numbers = re.findall(r"\d+", written)
    if len(months) != 1 or len(numbers) != 2:
        raise ValueError("expected a date such as 2027-01-31")
    day, year = numbers if len(numbers[0]) < 4 else numbers[::-1]
    if len(year) <= 2:
        year = f"20{year}"
    return f"{year}-{months[0]:02}-{day:0>2}"


def duration(cell: Any, decimal_mark: str | None = None, minutes_per_unit: float = 1.0) -> float:
    """Parse a duration such as `90`, `1:30`, `1h30` or `1.5 hours`, and return it in minutes.

    A number without a unit is multiplied by `minutes_per_unit`.
    """
    if isinstance(cell, dt.time | dt.timedelta) or (isinstance(cell, str) and ":" in cell):
        time = moment(cell)
        # The letters are those of AM, PM and the zone Z. A long timedelta prints as "1 day, ...".
        if time.date or re.search("[apz]", str(cell).lower().replace("day", "")):
            raise ValueError("expected minutes, not a time of day")
        return time.minutes
    if isinstance(cell, str):
        written = re.sub(r"(?<=h) ?(\d\d)$", r"\1m", cell.lower())  # 1h30 becomes 1h30m.
        written = written[:MAX_TEXT_LENGTH]
        terms = DURATION_TERM.findall(written)
        has_only_terms = terms and not DURATION_TERM.sub("", written)
        if has_only_terms and all(unit in MINUTES_IN for _, unit in terms):
            return sum(cells.amount(size, decimal_mark) * MINUTES_IN[unit] for size, unit in terms)
    return cells.amount(cell, decimal_mark) * minutes_per_unit
