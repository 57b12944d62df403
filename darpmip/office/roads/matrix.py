"""Travel times from a table in a CSV file or a workbook, with NaN where there is no way."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.office.roads.places import Places, Point, match
from darpmip.office.sheets import cells
from darpmip.office.sheets.grid import grids
from darpmip.office.sheets.rows import Row
from darpmip.problem.errors import MAX_FAULTS_SHOWN, InputError
from darpmip.problem.fields import LARGEST
from darpmip.problem.travel import MAX_PLACES

NO_WAY = ("", "null", "-")
HEADER_WITHIN = 5


def read_table_of_ways(path: Path, places: Places, encoding: str | None) -> Floats:
    """Rows are origins. Labels are "latitude longitude"; without any, the places are in order."""
    starts = [
        (list(itertools.islice(grid.rows, HEADER_WITHIN)), grid)
        for grid in grids(path, encoding, MAX_PLACES)
    ]
    if not starts:
        raise InputError(f"{path}: holds no matrix")
    head, grid = max(starts, key=lambda s: sum(_is_entry(c) for _, row in s[0] for c in row))
    entries = _Entries(path, grid.decimal_mark)
    header = next((at for at, (_, row) in enumerate(head) if len(row) > 1 and _label(row[1])), None)
    if header is None:
        matrix = _in_order(entries, len(places), itertools.chain(head, grid.rows))
    else:
        matrix = _by_label(
            entries, places, head[header], itertools.chain(head[header + 1 :], grid.rows)
        )
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))  # often left empty
    return matrix


def _in_order(entries: "_Entries", size: int, rows: Iterator[Row]) -> Floats:
    read: list[Any] = []
    cure = f"but there are {size} places; darpmip convert --places lists them"
    for number, row in rows:
        if len(read) == size:
            raise InputError(f"{entries.path}: has more than {size} rows and no labels, {cure}")
        if len(row) > size:
            raise InputError(f"{entries.path}: row {number}: has {len(row):,} entries, {cure}")
        read.append(entries.of(number, row, range(size)))
    if len(read) < size:
        raise InputError(f"{entries.path}: has {len(read)} rows and no labels, {cure}")
    return entries.matrix(read)


def _by_label(entries: "_Entries", places: Places, header: Row, body: Iterator[Row]) -> Floats:
    """Only the columns of the plan's own places are read."""
    path, (number, titles) = entries.path, header
    if len(titles) - 1 > MAX_PLACES:
        raise InputError(f"{path}: row {number}: more than {MAX_PLACES:,} places")
    columns = match(path, places, _labels(path, [(number, title) for title in titles[1:]])) + 1
    read: list[Any] = []
    labels = []
    for number, row in body:
        if len(read) == MAX_PLACES:
            raise InputError(f"{path}: row {number}: more than {MAX_PLACES:,} places")
        if len(row) > len(titles):
            entries.fail(f"row {number}: has {len(row) - 1} entries instead of {len(titles) - 1}")
        labels.append((number, row[0]))
        read.append(entries.of(number, row, columns.tolist()))
    if not read:
        raise InputError(f"{path}: has no rows below its header")
    return entries.matrix(read)[match(path, places, _labels(path, labels))]


def _is_entry(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cells.NUMBER.fullmatch(cell))


def _labels(path: Path, labels: list[tuple[int, Any]]) -> Floats:
    faults = [
        f"row {at}: the label {cells.text(label)!r} is not a latitude and a longitude"
        for at, label in labels
        if not _label(label)
    ]
    if faults:
        raise InputError.listing(path, faults)
    return np.array([_label(label) for _, label in labels])


def _label(cell: Any) -> Point | None:
    if isinstance(cell, str):
        words = re.split(r",?\s+|;" if re.search(r"[\s;]", cell) or "." not in cell else ",", cell)
        with contextlib.suppress(ValueError):
            latitude, longitude = words
            return cells.longitude(longitude), cells.latitude(latitude)
    return None


class _Entries:
    """Reads numbers. One such as 1,500 stays in doubt until another shows what its mark is for."""

    def __init__(self, path: Path, decimal_mark: str | None) -> None:
        self.path, self.faults = path, list[str]()
        self.decimal_marks = {decimal_mark}
        self.doubts: dict[str, str] = {}

    def fail(self, fault: str) -> None:
        self.faults.append(fault)
        if len(self.faults) > MAX_FAULTS_SHOWN:
            raise InputError.listing(self.path, self.faults)

    def of(self, number: int, row: list[Any], columns: Iterable[int]) -> Floats:
        picked = [row[column] if column < len(row) else "" for column in columns]
        if "." in self.decimal_marks:
            with contextlib.suppress(ValueError, TypeError):  # most rows are plain numbers
                plain = (
                    np.array(picked, float) if re.fullmatch(r"[\d.]*", "".join(picked)) else None
                )
                if plain is not None and (plain <= LARGEST).all():
                    return plain
        return np.array([self._one(number, *each) for each in zip(columns, picked, strict=True)])

    def _one(self, number: int, column: int, cell: Any) -> float:
        cell, where = cells.value_of(cell), f"row {number}, column {column + 1}"
        if cell in NO_WAY:
            return np.nan
        if isinstance(cell, str) and (grouped := cells.GROUPED.fullmatch(cell)):
            cause = "could be thousands or a decimal; write it without the separator"
            self.doubts.setdefault(grouped[1], f"{where}: {cell!r}: {cause}")
        elif isinstance(cell, str):
            self.decimal_marks.update(mark for mark in ".," if mark in cell)
        try:
            return cells.amount(cells.number(cell))
        except ValueError as error:
            self.fail(f"{where}: {cells.text(cell)[:40]!r}: {error}")
        return np.nan

    def matrix(self, rows: list[Floats]) -> Floats:
        doubts = [doubt for mark, doubt in self.doubts.items() if mark not in self.decimal_marks]
        if self.faults or doubts:
            raise InputError.listing(self.path, self.faults + doubts)
        return np.array(rows)
