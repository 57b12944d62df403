"""This module parses the lines of numbers that the benchmark formats are made of."""

import io
import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES

HEAD_LENGTH = 10_000  # A format is recognised from this many characters.
MAX_NAMES_LISTED = 9  # A message lists the columns only if there are this few.
MAX_WORDS_COUNTED = 99  # A line that is far too long is not split to its end.


class Line(NamedTuple):
    """A Line is a line of a file with its number, counted from 1."""

    number: int
    text: str


def begins_with_numbers(text: str, count: int) -> bool:
    """Tell whether the first line that is not blank has exactly this many numbers."""
    number, blank = r"[-+.\de]+", r"[^\S\r\n]"
    line = rf"\s*({number}{blank}+){{{count - 1}}}{number}{blank}*([\r\n]|$)"
    return bool(re.match(line, text[:HEAD_LENGTH]))


def filled_lines(
    text: str, source: Path, max_lines: int, limit: str = f"{MAX_REQUESTS:,} requests"
) -> list[Line]:
    """Return the lines that are not blank, or raise an InputError if there are too many.

    `limit` names what `max_lines` follows from.
    """
    numbered = itertools.starmap(Line, enumerate(io.StringIO(text, newline=None), 1))
    lines = list(itertools.islice((line for line in numbered if line.text.strip()), max_lines + 1))
    if len(lines) > max_lines:
        cause = f"more than the {max_lines:,} lines that are allowed, for at most {limit}"
        raise InputError(f"{source}: too long: {cause}")
    return lines


def number_rows(lines: Sequence[Line], names: Sequence[str], source: Path) -> list[list[float]]:
    """Return each line as one finite number for each of the columns in `names`.

    An InputError lists all the lines that are not of this form.
    """
    rows, faults = [], []
    for number, text in lines:
        words = text.split(maxsplit=len(names) + MAX_WORDS_COUNTED)
        if len(words) != len(names):
            expected = "1 number" if len(names) == 1 else f"{len(names)} numbers"
            if len(names) <= MAX_NAMES_LISTED:
                expected += f" ({', '.join(names)})"
            faults.append(f"line {number}: expected {expected}, found {len(words)}")
        elif (row := _finite(words)) is not None:
            rows.append(row)
        else:
            faults += [
                f"line {number}: {name} must be a finite number, not {word[:40]!r}"
                for name, word in zip(names, words, strict=True)
                if _finite([word]) is None
            ]
    if faults:
        raise InputError.listing(source, faults)
    return rows


def fleet_size(number: float, line: int, source: Path) -> int:
    """Return the number of vehicles in a header, or raise an InputError if it is not valid."""
    if not (number.is_integer() and 1 <= number <= MAX_VEHICLES):
        cause = f"vehicles must be a whole number from 1 to {MAX_VEHICLES}, not {number:g}"
        raise InputError(f"{source}: line {line}: {cause}")
    return int(number)


def _finite(words: list[str]) -> list[float] | None:
    """Return the words as numbers, or None if any of them is not a finite number."""
    try:
        numbers = list(map(float, words))
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None
