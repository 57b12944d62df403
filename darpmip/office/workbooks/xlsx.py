"""Read workbooks in Excel's present format (.xlsx), with the library openpyxl.

A sheet with formulas is read twice: once for the values of its cells and once for the formulas.
Only then can a formula whose result was never saved be told from an empty cell.
"""

import datetime as dt
import functools
import io
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from darpmip.office.sheets.grid import EXTRA_COLUMNS, HIDDEN, STRUCK_OUT, UNCALCULATED
from darpmip.office.workbooks.cell_formats import apply_format
from darpmip.office.workbooks.worksheet import MergedCell, Worksheet, fill_merged_cells

# openpyxl reports merged cells and hidden rows only if it loads every cell into memory, so they are
# looked up in the sheet's XML.
MERGED_RANGE = re.compile(rb"mergeCell\s+ref=.([A-Z]{1,3})(\d+):[A-Z]+(\d+)")
HIDDEN_ATTRIBUTE = re.compile(rb"""hidden=["'](?:1|true)""")
ROW_TAG = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)""")
FORMULA_TAG = re.compile(rb"[<:]f[\s/>]")
NO_FORMULAS = itertools.repeat(None)  # a row of any length


def read_worksheets(content: bytes, max_columns: int) -> Iterator[Worksheet]:
    """Yield the visible sheets of the workbook whose bytes are `content`."""

    @functools.cache
    def sheets(*, data_only: bool) -> list[Any]:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state the size of a sheet wrongly.
        return list(book.worksheets)

    def formula_rows(index: int) -> Iterator[Any]:
        return sheets(data_only=False)[index].iter_rows(values_only=True)

    for index, values in enumerate(sheets(data_only=True)):
        if values.sheet_state == "visible":
            row_marks: dict[int, str] = {}
            rows = _rows(values, functools.partial(formula_rows, index), max_columns, row_marks)
            yield Worksheet(values.title, rows, row_marks)


def _rows(
    values: Any,
    formula_rows: Callable[[], Iterator[Any]],
    max_columns: int,
    row_marks: dict[int, str],
) -> Iterator[list[Any]]:
    """Yield the cells of each row, and add the hidden and struck-out rows to `row_marks`.

    `values` is the sheet, and `formula_rows` reads its rows with the formulas in place of results.
    """
    with values._get_source() as source:
        xml = source.read()
    formulas = formula_rows() if FORMULA_TAG.search(xml) else itertools.repeat(NO_FORMULAS)
    merged, hidden_rows = _merged_cells_and_hidden_rows(xml)
    del xml  # This generator lives as long as the sheet is read.
    row_marks.update(dict.fromkeys(hidden_rows, HIDDEN))

    def unmerged_rows() -> Iterator[list[Any]]:
        pairs = zip(values.iter_rows(), formulas, strict=False)
        for number, (value_row, formula_row) in enumerate(pairs, 1):
            cells = value_row[: max_columns + EXTRA_COLUMNS]
            if any(_is_struck_out(cell) for cell in cells):
                row_marks[number] = STRUCK_OUT
            yield [
                _cell(cell, formula, values.parent.epoch)
                for cell, formula in zip(cells, formula_row, strict=False)
            ]

    yield from fill_merged_cells(unmerged_rows(), merged)


def _is_struck_out(cell: Any) -> bool:
    return bool(cell.value is not None and cell.has_style and cell.font.strike)


def _cell(cell: Any, formula: Any, epoch: dt.datetime) -> Any:
    """Convert a cell of openpyxl to a cell of a grid."""
    # A formula whose result is empty text has no value either, but its type is not "n" (number).
    if cell.value is None and formula and cell.data_type == "n":
        return UNCALCULATED
    return apply_format(cell.value, cell.number_format, epoch)


def _merged_cells_and_hidden_rows(xml: bytes) -> tuple[list[MergedCell], list[int]]:
    """Return the sheet's merged cells, and the numbers of its hidden rows, counted from 1."""
    merged = [
        MergedCell(column_index_from_string(letters.decode()) - 1, int(first) - 1, int(last) - 1)
        for letters, first, last in MERGED_RANGE.findall(xml)
    ]
    hidden_rows = []
    for attribute in HIDDEN_ATTRIBUTE.finditer(xml):
        tag_start = xml.rfind(b"<", 0, attribute.start())
        if row_tag := ROW_TAG.match(xml, tag_start):
            hidden_rows.append(int(row_tag[1]))
    return merged, hidden_rows
