"""Rows of cells, the form in which every kind of spreadsheet is read."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.problem.errors import InputError

MAX_ROWS = 1_100_000  # a full Excel sheet, should it all be formatted
MAX_ROWS_NAMED = 8
UNCALCULATED = "#UNCALCULATED"

Row = tuple[int, list[Any]]


class Grid(NamedTuple):
    """One way to see a file as a table. A cell is stripped text, a number, a time, or ""."""

    name: str
    rows: Iterator[Row]  # numbered from 1, without the empty ones
    delimiter: str | None = None
    sheet: str | None = None
    marked: Mapping[int, str] = {}  # of the rows read so far, "hidden" or "struck out"

    @property
    def decimal_mark(self) -> str | None:
        return {",": ".", ";": ","}.get(self.delimiter or "")


def filled_rows(path: Path, rows: Iterable[Sequence[Any]], most_columns: int) -> Iterator[Row]:
    for number, row in enumerate(rows, 1):
        if number > MAX_ROWS:
            raise InputError(f"{path}: more than {MAX_ROWS:,} rows")
        cells = _tidied(row[: most_columns + 2])
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def _tidied(row: Sequence[Any]) -> list[Any]:
    with contextlib.suppress(TypeError):  # the quick way, for a row of ordinary text
        if "".join(row).isprintable():
            return list(map(str.strip, row))
    return list(map(_tidy, row))


def _tidy(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if cell is None else cell
    if not cell.isprintable():
        cell = cell.replace("\u200b", "").replace("\ufeff", "").replace("\r\n", "\n")
    return cell.strip()


def named_rows(numbers: Iterable[int]) -> str:
    """Such as `row 3` or `rows 3, 5`."""
    distinct = list(dict.fromkeys(numbers))
    more = f" and {len(distinct) - MAX_ROWS_NAMED} more" * (len(distinct) > MAX_ROWS_NAMED)
    return f"row{'s' * (len(distinct) > 1)} {', '.join(map(str, distinct[:MAX_ROWS_NAMED]))}{more}"
