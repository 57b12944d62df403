"""Excel's format before 2007, through xlrd."""

import datetime as dt
import io
from collections.abc import Iterator
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from darpmip.office.workbooks.cell_formats import as_shown
from darpmip.office.workbooks.sheet import HIDDEN, STRUCK, Sheet, filled_down


def sheets_in(content: bytes, most_columns: int) -> Iterator[Sheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    for sheet in (sheet for sheet in book.sheets() if not sheet.visibility):
        marked = {row + 1: HIDDEN for row, info in sheet.rowinfo_map.items() if info.hidden}
        merges = [(column, first, beyond - 1) for first, beyond, column, _ in sheet.merged_cells]
        yield Sheet(sheet.name, filled_down(_rows(sheet, most_columns, marked), merges), marked)


def _rows(sheet: Any, most_columns: int, marked: dict[int, str]) -> Iterator[list[Any]]:
    book = sheet.book
    for number, row in enumerate(sheet.get_rows(), 1):
        cells = row[: most_columns + 2]
        fonts = (book.xf_list[cell.xf_index].font_index for cell in cells if cell.value != "")
        if any(book.font_list[font].struck_out for font in fonts):
            marked[number] = STRUCK
        yield [_value(book, cell) for cell in cells]


def _value(book: Any, cell: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    known = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    form, value = known and known.format_str, cell.value
    epoch: dt.datetime = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
    if cell.ctype == xlrd.XL_CELL_DATE:
        value = from_excel(value, epoch, timedelta=is_timedelta_format(form))
    return as_shown(value, form, epoch)
