"""Read OpenDocument workbooks (.ods).

The library calamine gives only the values of the cells. Their displayed text, the errors of
formulas, the merged cells and the hidden or struck-out rows are read from the workbook's XML.
"""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from darpmip.office.sheets.cells import FormattedCell, is_error
from darpmip.office.sheets.grid import EXTRA_COLUMNS, HIDDEN, MAX_ROWS, STRUCK_OUT, UNCALCULATED
from darpmip.office.workbooks.worksheet import MergedCell, Worksheet, fill_merged_cells

# These are XML namespaces, in the form in which ElementTree puts them before a name.
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
# From 24:00 on, calamine gives a time as this text.
ISO_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+(?:\.\d+)?)S")
FORMATTED_TYPES = ("float", "percentage", "currency", "date")


class _Formatting:
    """A _Formatting collects what the XML of one sheet says beside the values."""

    def __init__(self) -> None:
        self.row_count = 0
        self.merged: list[MergedCell] = []
        self.row_marks: dict[int, str] = {}  # by row number, counted from 1
        self.texts: dict[tuple[int, int], str] = {}  # by row and column, counted from 0
        self.errors: dict[int, dict[int, str]] = {}  # by row and then column, counted from 0

    def add_row(self, row: Element, struck_styles: set[str | None], max_columns: int) -> None:
        """Add the next row. `struck_styles` names the styles that strike text out."""
        index = self.row_count
        row_repeats = int(row.get(f"{TABLE}number-rows-repeated", 1))
        column = 0
        errors = {}
        for cell in row:
            repeats = int(cell.get(f"{TABLE}number-columns-repeated", 1))
            row_span = int(cell.get(f"{TABLE}number-rows-spanned", 1))
            if row_span > 1:
                self.merged.append(MergedCell(column, index, last_row=index + row_span - 1))
            if cell.get(f"{OFFICE}value-type") in FORMATTED_TYPES and (text := _text_of(cell)):
                for repeated in range(column, min(column + repeats, max_columns)):
                    self.texts[index, repeated] = text
            if error := _error_of(cell):
                errors.update(
                    dict.fromkeys(range(column, min(column + repeats, max_columns)), error)
                )
            if len(cell) and cell.get(f"{TABLE}style-name") in struck_styles:
                self.row_marks[index + 1] = STRUCK_OUT
            column += repeats
        if row.get(f"{TABLE}visibility", "visible") != "visible":
            self.row_marks[index + 1] = HIDDEN
        if errors:
            # Each repeat of the row has the same errors.
            self.errors.update(
                dict.fromkeys(range(index, min(index + row_repeats, MAX_ROWS)), errors)
            )
        self.row_count += row_repeats


def read_worksheets(content: bytes, max_columns: int) -> Iterator[Worksheet]:
    """Yield the visible sheets of the workbook whose bytes are `content`."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    formattings = _read_formatting(content, max_columns)
    for sheet, formatting in zip(book.sheets_metadata, formattings, strict=True):
        if sheet.visible == SheetVisibleEnum.Visible:
            rows = _rows(book, sheet.name, formatting, max_columns)
            yield Worksheet(
                sheet.name, fill_merged_cells(rows, formatting.merged), formatting.row_marks
            )


def _rows(
    book: CalamineWorkbook, sheet_name: str, formatting: _Formatting, max_columns: int
) -> Iterator[list[Any]]:
    rows = book.get_sheet_by_name(sheet_name).to_python(skip_empty_area=False)
    # calamine may take an error for an empty cell, and leave it out at the edge of the sheet.
    for index in range(max(len(rows), max(formatting.errors, default=-1) + 1)):
        values = rows[index][: max_columns + EXTRA_COLUMNS] if index < len(rows) else []
        row = [
            _cell(value, formatting.texts.get((index, column)))
            for column, value in enumerate(values)
        ]
        for column, error in formatting.errors.get(index, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = error
        yield row


def _cell(value: Any, text: str | None) -> Any:
    """Return the cell for a value from calamine that is displayed as `text`."""
    if isinstance(value, str) and (found := ISO_DURATION.fullmatch(value)):
        return dt.timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
    if type(value) is dt.date and text and ":" in text:  # calamine drops the time at midnight.
        value = dt.datetime.combine(value, dt.time())
    return value if text is None else FormattedCell(value, text)


def _error_of(cell: Element) -> str | None:
    """Return the text of a cell whose formula has failed or was never calculated, or else None."""
    is_marked = cell.get(f"{CALC}value-type") == "error"
    if not is_marked and cell.get(f"{TABLE}formula") is None:
        return None
    text = _text_of(cell)
    if is_marked:
        return text if is_error(text) else "#VALUE!"  # The text may be in the program's language.
    if cell.get(f"{OFFICE}value-type") is None and not len(cell):
        return UNCALCULATED
    return text if is_error(text) or cell.get(f"{OFFICE}value-type") == "error" else None


def _text_of(cell: Element) -> str:
    return "".join(text for paragraph in cell.findall("{*}p") for text in paragraph.itertext())


def _read_formatting(content: bytes, max_columns: int) -> Iterator[_Formatting]:
    """Yield the formatting of each sheet, the hidden sheets included."""
    formatting = _Formatting()
    struck_styles: set[str | None] = set()
    with zipfile.ZipFile(io.BytesIO(content)).open("content.xml") as xml:
        for _, element in iterparse(xml):
            if element.tag == f"{STYLE}style":
                lines = (part.get(f"{STYLE}text-line-through-style", "none") for part in element)
                if any(line != "none" for line in lines):
                    struck_styles.add(element.get(f"{STYLE}name"))
            elif element.tag == f"{TABLE}table-row":
                formatting.add_row(element, struck_styles, max_columns)
                element.clear()
            elif element.tag == f"{TABLE}table":
                yield formatting
                formatting = _Formatting()
