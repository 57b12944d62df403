"""Parse the cells that hold numbers, coordinates, names, or yes and no.

Each parser takes a cell and returns its value, or raises `ValueError` with a message for a planner.
A `decimal_mark` is the mark that the file is known to use, "." or ",", or None if it is unknown.
The parsers of times and dates are in `times`.
"""

import datetime as dt
import math
import re
from typing import Any, NamedTuple

from darpmip.problem.fields import MAX_VALUE

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
AMBIGUOUS_NUMBER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # such as 1,500
DEGREES = re.compile(r"([NSEW]?) ?([^°NSEW ]+) ?°? ?([NSEW]?)")
COUNT_SUFFIX = re.compile(
    r"(?<=\d) ?(x|pax|(seat|passenger|person|rider|place|wheelchair)s?|people)$"
)
CURRENCY_CODES = "usd|eur|gbp|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|jpy|inr"
CURRENCY_SIGN = rf"(us|c|ca|a|au|nz)?\$|[€£¥₹]|{CURRENCY_CODES}|euros?|dollars?|kr\.?|fr\.?|zł|kč"
CURRENCY = re.compile(rf"^({CURRENCY_SIGN})\s?|\s?({CURRENCY_SIGN})$")
CENTS = re.compile(r"(.*\d) ?(p|c|ct|¢|cents?|pence)")
NO_CENTS = re.compile(r"[.,][-\u2013]$")  # as in 25,-
# A space or an apostrophe always separates thousands. A point or a comma does if decimals follow.
GROUPED = re.compile(r"[1-9]\d{0,2}(?:([\s'\u2019])\d{3})+(?:[.,]\d+)?")
GROUPED_WITH_DECIMALS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
YES = {"yes", "y", "true", "1", "x", "✓", "✔", "ja", "j", "oui", "si", "sí", "wahr", "waar", "vrai"}
NO = {"no", "n", "false", "0", "-", "none", "n/a", "nee", "nein", "non", "falsch", "onwaar", "faux"}
PLACEHOLDERS = {"-", "--", "\u2013", "\u2014", "n/a"}  # what people write in place of an empty cell
# A spreadsheet program shows these for a formula that has failed, such as #N/A or Err:502.
ERROR = re.compile(r"#(N/A|N/B|NV|N/D|UNCALCULATED|[A-Z][A-Z/0]+[!?])|Err:\d{3}")
AMBIGUOUS_NUMBER_CAUSE = "could be thousands or a decimal; write it without the separator"
MAX_QUOTED_LENGTH = 40  # the characters of a cell that a message repeats


class FormattedCell(NamedTuple):
    """A FormattedCell is a workbook's cell that stores `value` and is displayed as `text`."""

    value: Any
    text: str


def value_of(cell: Any) -> Any:
    """Return the value that the cell stores, whatever its format."""
    return cell.value if isinstance(cell, FormattedCell) else cell


def text(cell: Any) -> str:
    """Return the cell as a spreadsheet program displays it."""
    if isinstance(cell, FormattedCell):
        return cell.text
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, dt.timedelta):
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours}:{minutes:02}"
    if isinstance(cell, dt.time | dt.datetime):
        return str(cell.replace(microsecond=0)).removesuffix(":00")
    return str(cell)


def is_error(cell: Any) -> bool:
    """Tell whether the cell holds the error of a formula in place of a value."""
    return isinstance(cell, str) and bool(ERROR.fullmatch(cell))


def number(cell: Any) -> float:
    """Parse a finite number, written with a decimal point or a decimal comma."""
    if isinstance(cell, str) and NUMBER.fullmatch(plain := cell.replace("\u2212", "-")):
        cell = float(plain.replace(",", "."))
    if isinstance(cell, bool) or not isinstance(cell, int | float) or not math.isfinite(cell):
        raise ValueError("expected a number")
    return float(cell)


def amount(cell: Any, decimal_mark: str | None = None) -> float:
    """Parse a number that is not negative. `1,500` is refused unless `decimal_mark` is a comma."""
    if isinstance(cell, str) and (
        grouped := GROUPED.fullmatch(cell) or GROUPED_WITH_DECIMALS.fullmatch(cell)
    ):
        cell = cell.replace(grouped[1], "")
    ambiguous = AMBIGUOUS_NUMBER.fullmatch(cell) if isinstance(cell, str) else None
    if ambiguous and ambiguous[1] != decimal_mark:
        raise ValueError(AMBIGUOUS_NUMBER_CAUSE)
    value = number(cell)
    if value < 0:
        raise ValueError("expected a number that is not negative")
    if value > MAX_VALUE:
        raise ValueError("is too large")
    return value


def count(cell: Any, decimal_mark: str | None = None) -> float:
    """Parse a count, such as `2` or `2 seats`."""
    if isinstance(cell, str):
        cell = COUNT_SUFFIX.sub("", cell.lower())
    return amount(cell, decimal_mark)


def count_or_yes_no(cell: Any, decimal_mark: str | None = None) -> float:
    """Parse a count, where yes stands for 1 and no for 0."""
    word = text(cell).casefold()
    return float(word in YES) if word in YES | NO else count(cell, decimal_mark)


def money(cell: Any, decimal_mark: str | None = None) -> float:
    """Parse an amount of money, such as `$1,200.50`, `25,- €` or `45p`. The currency is ignored."""
    if not isinstance(cell, str):
        return amount(cell)
    written = NO_CENTS.sub("", CURRENCY.sub("", cell.lower()))
    if found := CENTS.fullmatch(written):
        return amount(found[1], decimal_mark) / 100
    return amount(written, decimal_mark)


def limit_on_count(cell: Any, decimal_mark: str | None = None) -> int:
    """Parse the most that there may be of something, which is a whole number from 1 up."""
    value = amount(cell, decimal_mark)
    if not value or not value.is_integer():
        raise ValueError("expected a whole number from 1 up, or an empty cell")
    return int(value)


def latitude(cell: Any) -> float:
    """Parse a latitude in decimal degrees, such as `-33.9` or `33.9 S`."""
    value = _degrees(cell, positive="N", negative="S")
    if abs(value) > 90:
        hint = "; are latitude and longitude swapped?" if abs(value) <= 180 else ""
        raise ValueError(f"a latitude lies between -90 and 90{hint}")
    return value


def longitude(cell: Any) -> float:
    """Parse a longitude in decimal degrees, such as `-74.0` or `74.0 W`."""
    value = _degrees(cell, positive="E", negative="W")
    if abs(value) > 180:
        raise ValueError("a longitude lies between -180 and 180")
    return value


def _degrees(cell: Any, positive: str, negative: str) -> float:
    """Parse decimal degrees that have either a sign or one of the two compass letters."""
    found = DEGREES.fullmatch(cell) if isinstance(cell, str) else None
    if not found:
        return number(cell)
    letter = found[1] + found[3]  # It may stand before or after the number.
    value = number(found[2])
    if letter and (letter not in (positive, negative) or value < 0):
        raise ValueError(f"expected decimal degrees, with {positive} or {negative} or with a sign")
    return -value if letter == negative else value


def place(cell: Any) -> tuple[float, float]:
    """Parse a latitude and a longitude that share one cell, and return them in that order."""
    written = re.sub(r"(?<=[\d°]) (?=[NSEW]\b)", "", text(cell).strip("()[] "))
    # A bare comma is tried last, because it may be a decimal comma.
    for separator in (r" ?; ?|, | ,", r"\s+", ","):
        parts = re.split(separator, written)
        if len(parts) == 2 and all(map(_looks_like_coordinate, parts)):
            return latitude(parts[0].strip()), longitude(parts[1].strip())
    raise ValueError("expected an address, or latitude and longitude such as 52.37, 4.89")


def _looks_like_coordinate(part: str) -> bool:
    return bool(re.search(r"\d[.,]\d", part)) or part == "0"


def request_kind(cell: Any) -> str:
    if (word := text(cell).lower()) not in ("passenger", "parcel"):
        raise ValueError("expected passenger or parcel")
    return word


def yes_or_no(cell: Any) -> bool:
    if (word := text(cell).casefold()) not in YES | NO:
        raise ValueError("expected yes or no")
    return word in YES


def priority(cell: Any) -> float:
    """Parse a request's priority, which is a positive number."""
    if not (value := amount(cell)):
        raise ValueError("must be more than 0; a higher number is served first")
    return value


def names(cell: Any) -> list[str]:
    """Parse a list of names that are separated by commas or semicolons."""
    found = [name.strip() for name in re.split("[,;]", text(cell)) if name.strip()]
    if not found:
        raise ValueError("expected names with commas between them")
    return found


def skills(cell: Any) -> list[str]:
    """Parse a list of skills, in lower case. `none` and `-` stand for no skill."""
    lowered = [name.casefold() for name in names(cell)]
    return [skill for skill in lowered if skill not in ("none", "-")]
