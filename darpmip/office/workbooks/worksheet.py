"""Define the worksheet that the reader of each format returns, and fill in merged cells."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple


class Worksheet(NamedTuple):
    """A Worksheet is one visible sheet of a workbook.

    `row_marks` tells by row number, counted from 1, which rows are `grid.HIDDEN` or
    `grid.STRUCK_OUT`. It is complete only for the rows that have been read.
    """

    name: str
    rows: Iterator[list[Any]]  # every row from the first, the empty ones included
    row_marks: dict[int, str]


class MergedCell(NamedTuple):
    """A MergedCell spans rows of a column. Rows and columns are counted from 0."""

    column: int
    first_row: int
    last_row: int


def fill_merged_cells(rows: Iterable[list[Any]], merged: list[MergedCell]) -> Iterator[list[Any]]:
    """Yield the rows, with a merged cell's value repeated in each of its rows that is not empty."""
    by_first_row = defaultdict(list)
    for merged_cell in merged:
        by_first_row[merged_cell.first_row].append(merged_cell)
    active: dict[int, tuple[Any, int]] = {}  # by column, the value to repeat and its last row
    for index, row in enumerate(rows):
        for column, _, last_row in by_first_row.get(index, ()):
            if column < len(row):
                active[column] = row[column], last_row
        active = {
            column: (value, last) for column, (value, last) in active.items() if last >= index
        }
        if active and any(cell not in (None, "") for cell in row):
            row = row + [None] * (max(active) + 1 - len(row))
            for column, (value, _) in active.items():
                row[column] = value
        yield row
