"""Apply Excel's common number formats, so that ids and notes read as Excel displays them.

A format code, such as `0000` or `d mmm yyyy`, is split into tokens. A token either stands for a
part of the value or is a literal, which is displayed as it is.
"""

import datetime as dt
import re
from typing import Any

from darpmip.office.sheets.cells import FormattedCell

# Excel displays these codes according to the user's locale. They are displayed in ISO format here.
LOCALE_CODES = {
    "mm-dd-yy": "yyyy-mm-dd",
    "m/d/yy": "yyyy-mm-dd",
    "m/d/yy h:mm": "yyyy-mm-dd hh:mm",
}
LITERAL = r'"[^"]*"|\\.|[_*].|\[[^\]]*\]'
DATE_TOKEN = re.compile(rf"{LITERAL}|am/pm|y+|m+|d+|h+|s+|.", re.IGNORECASE)
NUMBER_TOKEN = re.compile(rf"{LITERAL}|.")
DECIMAL_CODE = re.compile(r"([^0#]*)([0#,]+)(?:\.([0#]+))?([^0#]*)")
DIGIT_TOKENS = {"0", "#"}  # Where the number has no digit, 0 displays a zero and # nothing.
UNSUPPORTED_TOKENS = {"E", "e", "?", "G", "g"}  # exponents, fractions and "General"
STRFTIME_CODES = {
    "yy": "%y",
    "yyyy": "%Y",
    "mmm": "%b",
    "mmmm": "%B",
    "ddd": "%a",
    "dddd": "%A",
    "am/pm": "%p",
}
MAX_FORMATTED_NUMBER = 1e18


def apply_format(value: Any, code: str | None, epoch: dt.datetime) -> Any:
    """Return a FormattedCell, or the bare value if the format is general or is not supported.

    `epoch` is the start of the workbook's calendar. A date in the calendar's first two days is
    really a clock time such as 25:30, and is returned as a timedelta.
    """
    if code in (None, "General", "@") or isinstance(value, bool):
        return value
    code = LOCALE_CODES.get(code, code).split(";")[0]  # The first section is for positive numbers.
    if isinstance(value, int | float):
        text = _format_number(value, code) if 0 <= value < MAX_FORMATTED_NUMBER else None
        return FormattedCell(value, text) if text else value
    if not isinstance(value, dt.datetime):
        return value
    day_zero = epoch if epoch.year == 1904 else dt.datetime(1899, 12, 31)
    if value - day_zero < dt.timedelta(days=2):
        return value - day_zero
    has_time = value.time() != dt.time() or "h" in re.sub(LITERAL, "", code).lower()
    return FormattedCell(value if has_time else value.date(), _format_date(value, code))


def _literal_text(token: str) -> str:
    """Return the text that a literal token displays."""
    if token.startswith("[$"):  # a currency and a locale, as in [$€-413]
        return token[2:-1].split("-")[0]
    if token[0] in "[_*":  # a colour, or padding
        return ""
    return token.strip('"').removeprefix("\\")


def _format_number(value: float, code: str) -> str | None:
    """Return the number as the code displays it, or None if the code is not supported."""
    tokens = NUMBER_TOKEN.findall(code)
    if UNSUPPORTED_TOKENS.intersection(tokens) or DIGIT_TOKENS.isdisjoint(tokens):
        return None
    plain_code = "".join(
        token if token in DIGIT_TOKENS else _literal_text(token) for token in tokens
    )
    found = DECIMAL_CODE.fullmatch(plain_code)
    if not found:
        return _fill_mask(value, tokens)
    prefix, whole, decimals, suffix = found.groups("")
    if "%" in tokens:
        value *= 100
    grouping = "," if "," in whole else ""
    figures = f"{value:{grouping}.{len(decimals)}f}"
    min_width = whole.count("0") + (1 + len(decimals) if decimals else 0)
    return (prefix + figures.zfill(min_width) + suffix).strip()


def _fill_mask(value: float, tokens: list[str]) -> str:
    """Fill a mask such as `(000) 000-0000` with the number's digits, from the right."""
    digits = list(str(round(value)))
    leftmost = min(index for index, token in enumerate(tokens) if token in DIGIT_TOKENS)
    pieces = []  # from right to left
    for index, token in reversed(list(enumerate(tokens))):
        if token not in DIGIT_TOKENS:
            pieces.append(_literal_text(token))
        elif digits and index == leftmost:
            pieces.append("".join(digits))
        elif digits:
            pieces.append(digits.pop())
        elif token == "0":
            pieces.append("0")
    return "".join(reversed(pieces)).strip()


def _format_date(value: dt.datetime, code: str) -> str:
    tokens = DATE_TOKEN.findall(code)
    has_am_pm = any(token.lower() == "am/pm" for token in tokens)
    hour = (value.hour - 1) % 12 + 1 if has_am_pm else value.hour
    pieces = []
    previous_letter = ""
    for token in tokens:
        lowered = token.lower()
        letter = lowered[0]
        # After the hours, m stands for minutes. Anywhere else it stands for the month.
        minute_or_month = value.minute if previous_letter == "h" else value.month
        numbers = {"d": value.day, "m": minute_or_month, "h": hour, "s": value.second}
        if lowered in STRFTIME_CODES:
            pieces.append(value.strftime(STRFTIME_CODES[lowered]))
        elif letter in numbers:
            pieces.append(str(numbers[letter]).zfill(len(lowered)))
        else:
            pieces.append(_literal_text(token))
        if letter in "ymdhs":
            previous_letter = letter
    return "".join(pieces).strip()
