"""Excel's present format, through openpyxl."""

import io
import re
from collections.abc import Iterator
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from darpmip.office.sheets.rows import UNCALCULATED
from darpmip.office.workbooks.cell_formats import as_shown
from darpmip.office.workbooks.sheet import HIDDEN, STRUCK, Merge, Sheet, filled_down

# openpyxl reports these only by loading every cell, so they are looked up in the sheet's XML.
MERGED = re.compile(rb"mergeCell\s+ref=.([A-Z]{1,3})(\d+):[A-Z]+(\d+)")
IS_HIDDEN = re.compile(rb"""hidden=["'](?:1|true)""")
ROW_TAG = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)""")


def sheets_in(content: bytes, most_columns: int) -> Iterator[Sheet]:
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=calculated)
        for calculated in (True, False)
    )
    for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state == "visible":
            marked: dict[int, str] = {}
            yield Sheet(sheet.title, _rows(sheet, twin, most_columns, marked), marked)


def _rows(
    values: Any, formulas: Any, most_columns: int, marked: dict[int, str]
) -> Iterator[list[Any]]:
    def rows() -> Iterator[list[Any]]:
        pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=False)
        for number, (cells, written) in enumerate(pairs, 1):
            filled = [cell for cell in cells[: most_columns + 2] if cell.value is not None]
            if any(cell.has_style and cell.font.strike for cell in filled):
                marked[number] = STRUCK
            yield [
                UNCALCULATED
                if cell.value is None and source and cell.data_type == "n"
                else as_shown(cell.value, cell.number_format, values.parent.epoch)
                for cell, source in zip(cells[: most_columns + 2], written, strict=False)
            ]

    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    merges, hidden = _outline(values)
    marked |= dict.fromkeys(hidden, HIDDEN)
    yield from filled_down(rows(), merges)


def _outline(sheet: Any) -> tuple[list[Merge], list[int]]:
    with sheet._get_source() as source:
        xml = source.read()
    merges = [
        (column_index_from_string(column.decode()) - 1, int(first) - 1, int(last) - 1)
        for column, first, last in MERGED.findall(xml)
    ]
    tags = (
        ROW_TAG.match(xml, xml.rfind(b"<", 0, found.start())) for found in IS_HIDDEN.finditer(xml)
    )
    return merges, [int(tag[1]) for tag in tags if tag]
