"""Lines of numbers, which the text formats of the literature are made of."""

import io
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from darpmip.problem.errors import InputError

MAX_NAMES_LISTED = 9


class Line(NamedTuple):
    number: int
    text: str


def filled_lines(text: str, source: Path, most: int) -> list[Line]:
    numbered = itertools.starmap(Line, enumerate(io.StringIO(text, newline=None), 1))
    lines = list(itertools.islice((line for line in numbered if line.text.strip()), most + 1))
    if len(lines) > most:
        raise InputError(f"{source}: too long: more than the {most:,} lines that are allowed")
    return lines


def number_rows(lines: Sequence[Line], names: Sequence[str], source: Path) -> list[list[float]]:
    """One finite number for each name in each line, or else an error with all the faults."""
    rows, faults = [], []
    for number, text in lines:
        words = text.split(maxsplit=len(names) + 99)
        if len(words) != len(names):
            listed = f" ({', '.join(names)})" * (len(names) <= MAX_NAMES_LISTED)
            expected = f"{len(names)} number{'s' * (len(names) > 1)}{listed}"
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


def _finite(words: list[str]) -> list[float] | None:
    try:
        numbers = list(map(float, words))
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None
