"""The common number formats of a workbook, so that ids and notes read as they are shown."""

import datetime as dt
import re
from typing import Any

from darpmip.office.sheets.cells import Shown

# Excel shows these by the reader's own locale.
LOCAL = {"mm-dd-yy": "yyyy-mm-dd", "m/d/yy": "yyyy-mm-dd", "m/d/yy h:mm": "yyyy-mm-dd hh:mm"}
LITERAL = r'"[^"]*"|\\.|[_*].|\[[^\]]*\]'
DATE_PART = re.compile(rf"{LITERAL}|am/pm|y+|m+|d+|h+|s+|.", re.IGNORECASE)
NUMBER_PART = re.compile(rf"{LITERAL}|.")
DECIMAL = re.compile(r"([^0#]*)([0#,]+)(?:\.([0#]+))?([^0#]*)")
STRFTIME = {"yy": "%y", "yyyy": "%Y", "mmm": "%b", "mmmm": "%B", "ddd": "%a", "dddd": "%A"}


def as_shown(value: Any, form: str | None, epoch: dt.datetime) -> Any:
    """The value itself where its format changes nothing, or is too rare to be known here."""
    if form in (None, "General", "@") or isinstance(value, bool):
        return value
    form = LOCAL.get(form, form).split(";")[0]
    if isinstance(value, int | float):
        return Shown(value, text) if 0 <= value < 1e18 and (text := _number(value, form)) else value
    if not isinstance(value, dt.datetime):
        return value
    # Day 0 of the 1900 calendar is 31 December.
    since = value - (epoch if epoch.year == 1904 else dt.datetime(1899, 12, 31))
    if since < dt.timedelta(days=2):
        return since
    has_time = value.time() != dt.time() or "h" in re.sub(LITERAL, "", form).lower()
    return Shown(value if has_time else value.date(), _date(value, form))


def _literal(part: str) -> str:
    if part.startswith("["):  # a colour, a locale, or a currency as in [$€-413]
        return part[2:-1].split("-")[0] if part.startswith("[$") else ""
    return "" if part[0] in "_*" else part.strip('"').removeprefix("\\")


def _number(value: float, form: str) -> str | None:
    parts = NUMBER_PART.findall(form)
    if {"E", "e", "?", "G", "g"} & set(parts) or not {"0", "#"} & set(parts):
        return None
    if found := DECIMAL.fullmatch("".join(p if p in "0#" else _literal(p) for p in parts)):
        before, whole, decimals, after = found.groups("")
        figures = f"{value * (100 if '%' in parts else 1):{',' * (',' in whole)}.{len(decimals)}f}"
        width = whole.count("0") + bool(decimals) + len(decimals)
        return (before + figures.zfill(width) + after).strip()
    # A mask, such as that of a telephone number, is filled from the right.
    digits, shown = list(str(round(value))), []
    first = min(at for at, part in enumerate(parts) if part in "0#")
    for at, part in reversed(list(enumerate(parts))):
        if part not in "0#":
            shown.append(_literal(part))
        else:
            shown.append(digits.pop() if digits else "0" * (part == "0"))
            shown += digits[::-1] * (at == first)
    return "".join(shown[::-1]).strip()


def _date(value: dt.datetime, form: str) -> str:
    parts = DATE_PART.findall(form)
    codes = [part.lower() for part in parts]
    hour = (value.hour - 1) % 12 + 1 if "am/pm" in codes else value.hour
    shown, last = [], ""
    for part, code in zip(parts, codes, strict=True):
        month = value.minute if last == "h" else value.month
        numbers = {"d": value.day, "m": month, "h": hour, "s": value.second}
        if code in STRFTIME or code == "am/pm":
            shown.append(value.strftime(STRFTIME.get(code, "%p")))
        elif code[0] in numbers:
            shown.append(str(numbers[code[0]]).zfill(len(code)))
        else:
            shown.append(_literal(part))
        last = code[0] if code[0] in "ymdhs" else last
    return "".join(shown).strip()
