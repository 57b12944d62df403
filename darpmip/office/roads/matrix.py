"""Read a matrix of travel times or distances from a CSV file or a workbook.

Rows are origins and columns are destinations. The first row and column may label the places as
"latitude longitude". A matrix without labels must list exactly the instance's places, in order.
"""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.office.roads.places import Places, Point, match
from darpmip.office.sheets import cells
from darpmip.office.sheets.grid import Grid, Row
from darpmip.office.sheets.grid_reader import read_grids
from darpmip.problem.errors import MAX_FAULTS_SHOWN, InputError
from darpmip.problem.fields import MAX_VALUE
from darpmip.problem.travel import MAX_PLACES

UNREACHABLE = ("", "null", "-")  # the cells that stand for a place that cannot be reached
MAX_ROWS_SEARCHED = 5  # for the row of labels


class _EntryParser:
    """An _EntryParser parses the entries of a matrix row by row, and collects their faults.

    An entry such as 1,500 is ambiguous. It is read as a decimal if the file's delimiter or any
    other entry shows that its mark is a decimal mark. Otherwise it is a fault.
    """

    def __init__(self, path: Path, decimal_mark: str | None) -> None:
        self.path = path
        self.faults: list[str] = []
        self.decimal_marks = {decimal_mark}
        self.ambiguities: dict[str, str] = {}  # by mark, the fault of its first ambiguous entry

    def add_fault(self, fault: str) -> None:
        """Note a fault, and give up if there are more than can be shown."""
        self.faults.append(fault)
        if len(self.faults) > MAX_FAULTS_SHOWN:
            raise InputError.listing(self.path, self.faults)

    def parse_row(self, number: int, row: list[Any], columns: Sequence[int]) -> Floats:
        """Return the entries in the given columns of the row that has this number."""
        picked = [row[column] if column < len(row) else "" for column in columns]
        if "." in self.decimal_marks:
            # This is the fast path, for a row of plain numbers.
            with contextlib.suppress(ValueError, TypeError):
                if re.fullmatch(r"[\d.]*", "".join(picked)):
                    entries = np.array(picked, float)
                    if (entries <= MAX_VALUE).all():
                        return entries
        pairs = zip(columns, picked, strict=True)
        return np.array([self._parse_entry(number, column, cell) for column, cell in pairs])

    def _parse_entry(self, number: int, column: int, cell: Any) -> float:
        cell = cells.value_of(cell)
        if cell in UNREACHABLE:
            return np.nan
        where = f"row {number}, column {column + 1}"
        if isinstance(cell, str):
            if ambiguous := cells.AMBIGUOUS_NUMBER.fullmatch(cell):
                fault = f"{where}: {cell!r}: {cells.AMBIGUOUS_NUMBER_CAUSE}"
                self.ambiguities.setdefault(ambiguous[1], fault)
            else:
                self.decimal_marks.update(mark for mark in ".," if mark in cell)
        try:
            return cells.amount(cells.number(cell))
        except ValueError as error:
            self.add_fault(f"{where}: {cells.text(cell)[: cells.MAX_QUOTED_LENGTH]!r}: {error}")
        return np.nan

    def raise_faults(self) -> None:
        """Raise an InputError if any entry was faulty or is still ambiguous."""
        unresolved = [
            fault for mark, fault in self.ambiguities.items() if mark not in self.decimal_marks
        ]
        if self.faults or unresolved:
            raise InputError.listing(self.path, self.faults + unresolved)


def read_matrix(path: Path, places: Places, encoding: str | None) -> Floats:
    """Return the matrix between the places, in the file's unit, with NaN where there is no path."""
    grid, first_rows = _most_numeric_grid(path, encoding)
    parser = _EntryParser(path, grid.decimal_mark)
    for index, (_, row) in enumerate(first_rows):
        if len(row) > 1 and _parse_label(row[1]):
            body = itertools.chain(first_rows[index + 1 :], grid.rows)
            matrix = _read_labelled(parser, places, header=first_rows[index], body=body)
            break
    else:
        matrix = _read_unlabelled(parser, len(places), itertools.chain(first_rows, grid.rows))
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))  # The diagonal is often left empty.
    return matrix


def _most_numeric_grid(path: Path, encoding: str | None) -> tuple[Grid, list[Row]]:
    """Return the grid whose first rows hold the most numbers, and those rows, which it has lost."""
    grids = read_grids(path, encoding, max_columns=MAX_PLACES)
    if not grids:
        raise InputError(f"{path}: holds no matrix")
    first_rows = [list(itertools.islice(grid.rows, MAX_ROWS_SEARCHED)) for grid in grids]
    counts = [sum(_is_number(cell) for _, row in rows for cell in row) for rows in first_rows]
    best = counts.index(max(counts))
    return grids[best], first_rows[best]


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cells.NUMBER.fullmatch(cell))


def _read_unlabelled(parser: _EntryParser, size: int, rows: Iterator[Row]) -> Floats:
    path = parser.path
    expected = f"but there are {size} places; darpmip convert --places lists them"
    parsed: list[Floats] = []
    for number, row in rows:
        if len(parsed) == size:
            raise InputError(f"{path}: has more than {size} rows and no labels, {expected}")
        if len(row) > size:
            raise InputError(f"{path}: row {number}: has {len(row):,} entries, {expected}")
        parsed.append(parser.parse_row(number, row, range(size)))
    if len(parsed) < size:
        raise InputError(f"{path}: has {len(parsed)} rows and no labels, {expected}")
    parser.raise_faults()
    return np.array(parsed)


def _read_labelled(
    parser: _EntryParser, places: Places, header: Row, body: Iterator[Row]
) -> Floats:
    """Return the part of a labelled matrix between the places. Other columns are not parsed."""
    path = parser.path
    header_number, titles = header
    width = len(titles) - 1  # The first column holds the labels of the rows.
    if width > MAX_PLACES:
        raise InputError(f"{path}: row {header_number}: more than {MAX_PLACES:,} places")
    destinations = _parse_labels(path, [(header_number, title) for title in titles[1:]])
    columns = (match(path, places, destinations) + 1).tolist()

    parsed: list[Floats] = []
    row_labels = []
    for number, row in body:
        if len(parsed) == MAX_PLACES:
            raise InputError(f"{path}: row {number}: more than {MAX_PLACES:,} places")
        if len(row) > len(titles):
            parser.add_fault(f"row {number}: has {len(row) - 1} entries instead of {width}")
        row_labels.append((number, row[0]))
        parsed.append(parser.parse_row(number, row, columns))
    if not parsed:
        raise InputError(f"{path}: has no rows below its header")
    parser.raise_faults()
    origins = _parse_labels(path, row_labels)
    return np.array(parsed)[match(path, places, origins)]


def _parse_labels(path: Path, labels: list[tuple[int, Any]]) -> Floats:
    """Return the points of the labels, each of which is given with the number of its row."""
    faults = [
        f"row {number}: the label {cells.text(label)!r} is not a latitude and a longitude"
        for number, label in labels
        if not _parse_label(label)
    ]
    if faults:
        raise InputError.listing(path, faults)
    return np.array([_parse_label(label) for _, label in labels])


def _parse_label(cell: Any) -> Point | None:
    """Return the point that a label such as `52.37 4.89` names, or None for any other cell."""
    if not isinstance(cell, str):
        return None
    # A bare comma separates the two numbers only if they have decimal points.
    is_comma_separated = "." in cell and not re.search(r"[\s;]", cell)
    parts = re.split("," if is_comma_separated else r",?\s+|;", cell)
    try:
        latitude, longitude = parts
        return cells.longitude(longitude), cells.latitude(latitude)
    except ValueError:
        return None
