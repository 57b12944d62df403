"""Define the grid: numbered rows of cells, the form in which every kind of spreadsheet is read.

A cell is stripped text, a number, a date, a time or a `cells.FormattedCell`. An empty cell is "".
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.problem.errors import InputError

MAX_ROWS = 1_100_000  # This is more than a whole Excel sheet, in case all its rows are formatted.
# A row keeps this many cells beyond the limit on columns: one for the label of a matrix's row, and
# one by which a row that is too wide is noticed.
EXTRA_COLUMNS = 2
UNCALCULATED = "#UNCALCULATED"  # the cell of a formula whose result was not saved
HIDDEN = "hidden"
STRUCK_OUT = "struck out"

Row = tuple[int, list[Any]]  # the row's number, counted from 1, and its cells


class Grid(NamedTuple):
    """A Grid is one sheet of a workbook, or a text file that is split by one delimiter."""

    name: str  # the file and the sheet, for messages
    rows: Iterator[Row]  # the rows that are not empty
    delimiter: str | None = None  # None for a workbook
    sheet: str | None = None  # None for a text file
    # By row number, this says which of the rows read so far are HIDDEN or STRUCK_OUT.
    row_marks: Mapping[int, str] = {}

    @property
    def decimal_mark(self) -> str | None:
        """Return the decimal mark that the delimiter implies, or None if it implies none."""
        return {",": ".", ";": ","}.get(self.delimiter or "")


def filled_rows(path: Path, rows: Iterable[Sequence[Any]], max_columns: int) -> Iterator[Row]:
    """Yield the rows that are not empty, with their cells cleaned and no empty cells at the end."""
    for number, row in enumerate(rows, 1):
        if number > MAX_ROWS:
            raise InputError(f"{path}: more than {MAX_ROWS:,} rows")
        cells = _clean_row(row[: max_columns + EXTRA_COLUMNS])
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def _clean_row(row: Sequence[Any]) -> list[Any]:
    with contextlib.suppress(TypeError):  # This is the fast path, for a row of ordinary text.
        if "".join(row).isprintable():
            return list(map(str.strip, row))
    return list(map(_clean_cell, row))


def _clean_cell(cell: Any) -> Any:
    """Return the cell without surrounding spaces and invisible characters. None becomes ""."""
    if not isinstance(cell, str):
        return "" if cell is None else cell
    if not cell.isprintable():
        cell = cell.replace("\u200b", "").replace("\ufeff", "").replace("\r\n", "\n")
    return cell.strip()
