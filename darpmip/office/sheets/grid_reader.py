"""Read a CSV file or a workbook as grids of cells, whatever its encoding, delimiter or format."""

import csv
import io
import logging
from collections.abc import Iterator
from pathlib import Path

from darpmip.io.files import NotUnicode, encoding_of, read_bytes
from darpmip.office.sheets.grid import Grid, Row, filled_rows
from darpmip.office.workbooks.opening import is_workbook, read_workbook
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

DELIMITERS = ",;\t|"
MAX_COLUMNS = 200
MAX_LINE_LENGTH = 2**20
MAX_DELIMITERS_IN_CELL = 7  # in a cell of several lines
END_OF_FILE_MARK = "\x1a"  # Old programs end a text file with this character.


def read_grids(path: Path, encoding: str | None, max_columns: int = MAX_COLUMNS) -> list[Grid]:
    """Return a grid for each sheet of a workbook, or for each delimiter that a text might use.

    Rows are read lazily, and cut off just beyond `max_columns`.
    """
    content = read_bytes(path)
    if is_workbook(content):
        return read_workbook(path, content, max_columns)
    try:
        encoding = encoding_of(content, path, encoding)
    except NotUnicode as error:
        encoding = encoding_of(content, path, "cp1252")
        advice = "If letters look wrong, name the code page, such as --encoding cp1250."
        logger.warning(
            "%s: line %d is not UTF-8, so Windows-1252 is assumed. %s", path, error.line, advice
        )
    grids = []
    for delimiter in DELIMITERS:
        rows = _csv_rows(path, _lines(path, content, encoding), delimiter, max_columns)
        grids.append(Grid(name=str(path), rows=rows, delimiter=delimiter))
    return grids


def _lines(path: Path, content: bytes, encoding: str) -> Iterator[str]:
    text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH), ""), 1):
        if len(line) == MAX_LINE_LENGTH:
            raise InputError(f"{path}: line {number}: longer than {MAX_LINE_LENGTH:,} characters")
        yield line.removesuffix(END_OF_FILE_MARK)


def _csv_rows(path: Path, lines: Iterator[str], delimiter: str, max_columns: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for number, row in filled_rows(path, reader, max_columns):
            if _has_unclosed_quote(row, delimiter):
                raise InputError(f"{path}: row {number}: a quotation mark is not closed")
            yield number, row
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None


def _has_unclosed_quote(row: list[str], delimiter: str) -> bool:
    """Tell whether a cell seems to hold whole rows, as it does after an unclosed quotation mark."""
    if "\n" not in "".join(row):  # This test is much faster than the one for each cell.
        return False
    return any("\n" in cell and cell.count(delimiter) > MAX_DELIMITERS_IN_CELL for cell in row)
