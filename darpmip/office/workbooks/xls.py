"""Read workbooks in Excel's format from before 2007 (.xls), with the library xlrd."""

import datetime as dt
import io
from collections.abc import Iterator
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from darpmip.office.sheets.grid import EXTRA_COLUMNS, HIDDEN, STRUCK_OUT
from darpmip.office.workbooks.cell_formats import apply_format
from darpmip.office.workbooks.worksheet import MergedCell, Worksheet, fill_merged_cells


def read_worksheets(content: bytes, max_columns: int) -> Iterator[Worksheet]:
    """Yield the visible sheets of the workbook whose bytes are `content`."""
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    for sheet in book.sheets():
        if sheet.visibility != 0:  # In xlrd, 0 stands for a visible sheet.
            continue
        row_marks = {index + 1: HIDDEN for index, row in sheet.rowinfo_map.items() if row.hidden}
        merged = [
            MergedCell(column, first_row, last_row=end_row - 1)
            for first_row, end_row, column, _ in sheet.merged_cells
        ]
        rows = _rows(sheet, max_columns, row_marks)
        yield Worksheet(sheet.name, fill_merged_cells(rows, merged), row_marks)


def _rows(sheet: Any, max_columns: int, row_marks: dict[int, str]) -> Iterator[list[Any]]:
    """Yield the cells of each row, and add the rows that are struck out to `row_marks`."""
    book = sheet.book
    for number, row in enumerate(sheet.get_rows(), 1):
        cells = row[: max_columns + EXTRA_COLUMNS]
        fonts = (book.xf_list[cell.xf_index].font_index for cell in cells if cell.value != "")
        if any(book.font_list[font].struck_out for font in fonts):
            row_marks[number] = STRUCK_OUT
        yield [_cell(book, cell) for cell in cells]


def _cell(book: Any, cell: Any) -> Any:
    """Convert a cell of xlrd to a cell of a grid."""
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    code = number_format.format_str if number_format else None
    epoch: dt.datetime = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_DATE:
        value = from_excel(value, epoch, timedelta=is_timedelta_format(code))
    return apply_format(value, code, epoch)
