"""The cells of a CSV file or of a workbook's sheets, however they were saved."""

import csv
import io
import logging
from collections.abc import Iterator
from pathlib import Path

from darpmip.io.files import NotUnicode, encoding_of, read_bytes
from darpmip.office.sheets.rows import Grid, Row, filled_rows
from darpmip.office.workbooks.opening import is_workbook, sheets_of
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

DELIMITERS = ",;\t|"
MAX_COLUMNS = 200
LONGEST_LINE = 2**20
SWALLOWED = 7  # delimiters in a cell of several lines


def grids(path: Path, encoding: str | None, most_columns: int = MAX_COLUMNS) -> list[Grid]:
    """A grid for each sheet of a workbook, or for each delimiter that a text might use.

    Rows are read as they are asked for, and cut off just beyond `most_columns`.
    """
    content = read_bytes(path)
    if is_workbook(content):
        return sheets_of(path, content, most_columns)
    try:
        encoding = encoding_of(content, path, encoding)
    except NotUnicode as error:
        encoding = encoding_of(content, path, "cp1252")
        advice = "If letters look wrong, name the code page, such as --encoding cp1250."
        logger.warning(
            "%s: line %d is not UTF-8, so Windows-1252 is assumed. %s", path, error.line, advice
        )
    return [
        Grid(str(path), _rows(path, _lines(path, content, encoding), mark, most_columns), mark)
        for mark in DELIMITERS
    ]


def _lines(path: Path, content: bytes, encoding: str) -> Iterator[str]:
    text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
    for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), 1):
        if len(line) == LONGEST_LINE:
            raise InputError(f"{path}: line {number}: longer than {LONGEST_LINE:,} characters")
        yield line.removesuffix("\x1a")  # the end-of-file mark of old programs


def _rows(path: Path, lines: Iterator[str], delimiter: str, most_columns: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for number, row in filled_rows(path, reader, most_columns):
            # An unclosed quotation mark swallows the rows below it, commas and all.
            if "\n" in "".join(row) and any(
                "\n" in cell and cell.count(delimiter) > SWALLOWED for cell in row
            ):
                raise InputError(f"{path}: row {number}: a quotation mark is not closed")
            yield number, row
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
