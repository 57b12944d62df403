"""OpenDocument's format, through calamine. That gives values only, so the rest is looked up."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from darpmip.office.sheets.cells import Shown
from darpmip.office.workbooks.sheet import HIDDEN, STRUCK, Merge, Sheet, filled_down

TABLE, OFFICE, STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "style")
)
LONG_TIME = re.compile(r"PT(\d+)H(\d+)M(\d+(?:\.\d+)?)S")  # as calamine gives one from 24:00 on
SHOWN_OTHERWISE = ("float", "percentage", "currency", "date")


class _Looks:
    """Of one sheet, with rows and columns counted from 0."""

    def __init__(self) -> None:
        self.rows = 0
        self.merges: list[Merge] = []
        self.marked: dict[int, str] = {}
        self.texts: dict[tuple[int, int], str] = {}

    def add(self, row: Element, struck: set[str | None], most_columns: int) -> None:
        column = 0
        for cell in row:
            repeats = int(cell.get(f"{TABLE}number-columns-repeated", 1))
            if (span := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
                self.merges.append((column, self.rows, self.rows + span - 1))
            if cell.get(f"{OFFICE}value-type") in SHOWN_OTHERWISE:
                text = "".join(text for part in cell.findall("{*}p") for text in part.itertext())
                columns = range(column, min(column + repeats, most_columns))
                self.texts |= {(self.rows, each): text for each in columns if text}
            if len(cell) and cell.get(f"{TABLE}style-name") in struck:
                self.marked[self.rows + 1] = STRUCK
            column += repeats
        if row.get(f"{TABLE}visibility", "visible") != "visible":
            self.marked[self.rows + 1] = HIDDEN
        self.rows += int(row.get(f"{TABLE}number-rows-repeated", 1))


def sheets_in(content: bytes, most_columns: int) -> Iterator[Sheet]:
    def rows(name: str, looks: _Looks) -> Iterator[list[Any]]:
        for number, row in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False)):
            texts = (looks.texts.get((number, column)) for column in range(most_columns + 2))
            yield [_as_shown(cell, text) for cell, text in zip(row, texts, strict=False)]

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for sheet, looks in zip(book.sheets_metadata, _looks(content, most_columns), strict=True):
        if sheet.visible == SheetVisibleEnum.Visible:
            yield Sheet(
                sheet.name, filled_down(rows(sheet.name, looks), looks.merges), looks.marked
            )


def _as_shown(cell: Any, text: str | None) -> Any:
    if isinstance(cell, str) and (found := LONG_TIME.fullmatch(cell)):
        return dt.timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
    if type(cell) is dt.date and text and ":" in text:
        cell = dt.datetime.combine(cell, dt.time())
    return cell if text is None else Shown(cell, text)


def _looks(content: bytes, most_columns: int) -> Iterator[_Looks]:
    looks, struck = _Looks(), set[str | None]()
    with zipfile.ZipFile(io.BytesIO(content)).open("content.xml") as xml:
        for _, element in iterparse(xml):
            if element.tag == f"{STYLE}style":
                lines = (part.get(f"{STYLE}text-line-through-style", "none") for part in element)
                struck |= {element.get(f"{STYLE}name") for line in lines if line != "none"}
            elif element.tag == f"{TABLE}table-row":
                looks.add(element, struck, most_columns)
                element.clear()
            elif element.tag == f"{TABLE}table":
                yield looks
                looks = _Looks()
