"""What a cell means. Each reader raises `ValueError` with a cause fit for a planner."""

import datetime as dt
import math
import re
from typing import Any, NamedTuple

from darpmip.problem.fields import LARGEST

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}),?[ T]+)?"
    r"(?P<hours>\d{1,3})(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>z|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)
DAY = 1440
YES, NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0", "-")


class Moment(NamedTuple):
    """A clock time, with its date and time zone as written, if any."""

    minutes: float
    date: str | None = None
    zone: str | None = None


def text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def number(cell: Any) -> float:
    """With a decimal point or a decimal comma."""
    if isinstance(cell, str) and NUMBER.fullmatch(plain := cell.replace("\u2212", "-")):
        cell = float(plain.replace(",", "."))
    if isinstance(cell, bool) or not isinstance(cell, int | float) or not math.isfinite(cell):
        raise ValueError("expected a number")
    return float(cell)


def amount(cell: Any, decimal_mark: str | None = None) -> float:
    """A number that is not negative. `decimal_mark` is the one that the file is known to use."""
    if (
        isinstance(cell, str)
        and (grouped := GROUPED.fullmatch(cell))
        and grouped[1] != decimal_mark
    ):
        raise ValueError("could be thousands or a decimal; write it without the separator")
    if not 0 <= (value := number(cell)) <= LARGEST:
        raise ValueError("expected a number that is not negative" if value < 0 else "is too large")
    return value


def latitude(cell: Any) -> float:
    if abs(value := number(cell)) > 90:
        hint = "; are latitude and longitude swapped?" if abs(value) <= 180 else ""
        raise ValueError(f"a latitude lies between -90 and 90{hint}")
    return value


def longitude(cell: Any) -> float:
    if abs(value := number(cell)) > 180:
        raise ValueError("a longitude lies between -180 and 180")
    return value


def duration(cell: Any, decimal_mark: str | None = None) -> float:
    """Minutes, or hours and minutes such as 1:30."""
    if isinstance(cell, dt.time | dt.timedelta) or (isinstance(cell, str) and ":" in cell):
        if (found := moment(cell)).date or re.search("[apz]", str(cell).lower().replace("day", "")):
            raise ValueError("expected minutes, not a time of day")
        return found.minutes
    return amount(cell, decimal_mark)


def moment(cell: Any) -> Moment:
    if isinstance(cell, dt.datetime):
        if cell.year <= 1900:  # a time of 24:00 or more in a cell formatted as a clock time
            return moment(cell - dt.datetime(1899, 12, 31))
        return Moment(moment(cell.time()).minutes, cell.date().isoformat())
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, float) and 0 < cell < 1:  # a time cell that has lost its format
        cell = dt.timedelta(days=cell)
    if isinstance(cell, dt.timedelta) and cell >= dt.timedelta(0):
        return Moment(round(cell.total_seconds()) / 60)

    found = CLOCK.fullmatch(" ".join(cell.split())) if isinstance(cell, str) else None
    if not found or not (found["minutes"] or found["half"]):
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


def kind(cell: Any) -> str:
    if (word := text(cell).lower()) not in ("passenger", "parcel"):
        raise ValueError("expected passenger or parcel")
    return word


def yes_or_no(cell: Any) -> bool:
    if (word := text(cell).casefold()) not in (*YES, *NO):
        raise ValueError("expected yes or no")
    return word in YES


def weight(cell: Any) -> float:
    if not (value := amount(cell)):
        raise ValueError("must be more than 0; a higher number is served first")
    return value


def names(cell: Any) -> list[str]:
    """Separated by commas or semicolons."""
    if not (found := [name.strip() for name in re.split("[,;]", text(cell)) if name.strip()]):
        raise ValueError("expected names with commas between them")
    return found


def words(cell: Any) -> list[str]:
    """Like `names`, but in any letter case."""
    return [word for name in names(cell) if (word := name.casefold()) not in ("none", "-")]
