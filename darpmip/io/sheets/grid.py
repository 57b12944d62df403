"""The cells of a CSV file or of a workbook's sheets, however they were saved."""

import csv
import io
import logging
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.files import LARGEST_FILE, NotUnicode, decode, read_bytes
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

DELIMITERS = ",;\t|"
MOST_ROWS = 1_100_000  # a full Excel sheet, should it all be formatted
MOST_COLUMNS = 200
SWALLOWED = 7  # delimiters in a cell of several lines
UNCALCULATED = "#UNCALCULATED"
WORKBOOK, OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Row = tuple[int, list[Any]]


class Grid(NamedTuple):
    """One way to see a file as a table. A cell is stripped text, a number, a time, or ""."""

    name: str
    rows: Iterator[Row]  # numbered from 1, without the empty ones
    delimiter: str | None = None


def grids(path: Path, encoding: str | None, most_columns: int = MOST_COLUMNS) -> list[Grid]:
    """A grid for each sheet of a workbook, or for each delimiter that a text might use."""
    content = read_bytes(path)
    if content.startswith(OLD_WORKBOOK):
        raise InputError(f"{path}: an old or protected workbook; save it as plain .xlsx or .csv")
    if content.startswith(WORKBOOK):
        return _sheets(path, content, most_columns)
    try:
        text = decode(content, path, encoding)
    except NotUnicode as error:
        text = decode(content, path, "cp1252")
        advice = "If letters look wrong, name the code page, such as --encoding cp1250."
        logger.warning(
            "%s: line %d is not UTF-8, so Windows-1252 is assumed. %s", path, error.line, advice
        )
    return [Grid(str(path), _lines(path, text, mark), mark) for mark in DELIMITERS]


def _lines(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, row in _filled(path, reader):
            # An unclosed quotation mark swallows the rows below it, commas and all.
            if any("\n" in cell and cell.count(delimiter) > SWALLOWED for cell in row):
                raise InputError(f"{path}: row {number}: a quotation mark is not closed")
            yield number, row
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None


def _sheets(path: Path, content: bytes, most_columns: int) -> list[Grid]:
    import openpyxl

    def rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
        for sheet in (values, formulas):
            sheet.reset_dimensions()  # some programs state them wrongly
        pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=False)
        try:
            for cells, written in pairs:
                yield [
                    UNCALCULATED
                    if cell.value is None and source and cell.data_type == "n"
                    else cell.value
                    for cell, source in zip(cells[: most_columns + 1], written, strict=False)
                ]
        except Exception as error:
            raise InputError(f"{path}: the workbook is damaged ({error})") from None

    # The library has no error type of its own: a damaged file raises whatever it runs into.
    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > LARGEST_FILE
        ):
            raise InputError(f"{path}: unpacked, it is larger than {LARGEST_FILE // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=calculated
                ).worksheets
                for calculated in (True, False)
            )
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: not a readable .xlsx workbook ({error})") from None
    return [
        Grid(f"{path}, sheet {sheet.title!r}", _filled(path, rows(sheet, twin)))
        for sheet, twin in zip(values, formulas, strict=True)
        if sheet.sheet_state == "visible"
    ]


def _filled(path: Path, rows: Iterable[Sequence[Any]]) -> Iterator[Row]:
    for number, row in enumerate(rows, 1):
        if number > MOST_ROWS:
            raise InputError(f"{path}: more than {MOST_ROWS:,} rows")
        cells = [_tidy(cell) for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def _tidy(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.replace("\u200b", "").replace("\ufeff", "").replace("\r\n", "\n").strip()
    return "" if cell is None else cell
