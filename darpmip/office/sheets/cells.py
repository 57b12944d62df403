"""What a cell means. Each reader raises `ValueError` with a cause fit for a planner."""

import datetime as dt
import math
import re
from typing import Any, NamedTuple

from darpmip.problem.fields import LARGEST

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
DEGREES = re.compile(r"([NSEW]?) ?([^°NSEW ]+) ?°? ?([NSEW]?)")
COUNTED = re.compile(r"(?<=\d) ?(x|pax|(seat|passenger|person|rider|place|wheelchair)s?|people)$")
CURRENCY = re.compile(r"^([$€£¥]|usd|eur|gbp) ?| ?([$€£¥]|usd|eur|gbp)$")
YES = {"yes", "y", "true", "1", "x", "✓", "✔", "ja", "j", "oui", "si", "sí", "wahr", "waar", "vrai"}
NO = {"no", "n", "false", "0", "-", "none", "n/a", "nee", "nein", "non", "falsch", "onwaar", "faux"}
NOTHING = {"-", "--", "\u2013", "\u2014", "n/a"}


class Shown(NamedTuple):
    """A workbook's cell whose format makes it look other than its value."""

    value: Any
    text: str


def value_of(cell: Any) -> Any:
    return cell.value if isinstance(cell, Shown) else cell


def text(cell: Any) -> str:
    """As the spreadsheet shows it."""
    if isinstance(cell, Shown):
        return cell.text
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, dt.time | dt.datetime):
        return str(cell.replace(microsecond=0)).removesuffix(":00")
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


def count(cell: Any, decimal_mark: str | None = None) -> float:
    """Such as `2` or `2 seats`."""
    return amount(COUNTED.sub("", cell.lower()) if isinstance(cell, str) else cell, decimal_mark)


def count_or_tick(cell: Any, decimal_mark: str | None = None) -> float:
    """A count, where yes is one and no is none."""
    word = text(cell).casefold()
    return float(word in YES) if word in YES | NO else count(cell, decimal_mark)


def money(cell: Any, decimal_mark: str | None = None) -> float:
    return amount(CURRENCY.sub("", cell.lower()) if isinstance(cell, str) else cell, decimal_mark)


def latitude(cell: Any) -> float:
    if abs(value := _degrees(cell, "NS")) > 90:
        hint = "; are latitude and longitude swapped?" if abs(value) <= 180 else ""
        raise ValueError(f"a latitude lies between -90 and 90{hint}")
    return value


def longitude(cell: Any) -> float:
    if abs(value := _degrees(cell, "EW")) > 180:
        raise ValueError("a longitude lies between -180 and 180")
    return value


def _degrees(cell: Any, sides: str) -> float:
    if not (found := isinstance(cell, str) and DEGREES.fullmatch(cell)):
        return number(cell)
    side, value = found[1] + found[3], number(found[2])
    if side and (side not in list(sides) or value < 0):
        raise ValueError(f"expected decimal degrees, with {' or '.join(sides)} or with a sign")
    return -value if side == sides[1] else value


def place(cell: Any) -> tuple[float, float]:
    """Latitude and longitude in one cell."""
    written = re.sub(r"(?<=[\d°]) (?=[NSEW]\b)", "", text(cell).strip("()[] "))
    for separator in (r" ?; ?|, | ,", r"\s+", ","):
        if len(parts := re.split(separator, written)) == 2 and all(map(_has_decimals, parts)):
            return latitude(parts[0].strip()), longitude(parts[1].strip())
    raise ValueError(
        "expected latitude and longitude, such as 52.37, 4.89; no address is looked up"
    )


def _has_decimals(part: str) -> bool:
    return bool(re.search(r"\d[.,]\d", part)) or part == "0"


def kind(cell: Any) -> str:
    if (word := text(cell).lower()) not in ("passenger", "parcel"):
        raise ValueError("expected passenger or parcel")
    return word


def yes_or_no(cell: Any) -> bool:
    if (word := text(cell).casefold()) not in YES | NO:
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
