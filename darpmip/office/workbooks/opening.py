"""Open a workbook in any supported format, and turn whatever goes wrong into a clear error."""

import contextlib
import importlib
import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from darpmip.io.files import MAX_FILE_BYTES
from darpmip.office.sheets.grid import Grid, filled_rows
from darpmip.problem.errors import InputError

ZIP_SIGNATURE = b"PK\x03\x04"  # XLSX and ODS files begin with these bytes.
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Tell from a file's first bytes whether it may be a workbook."""
    return content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE))


def read_workbook(path: Path, content: bytes, max_columns: int) -> list[Grid]:
    """Return a grid for each visible sheet of the workbook whose bytes are `content`."""
    file_format = _detect_format(path, content)
    # Only the reader that is needed is imported, since each loads a library of its own.
    reader = importlib.import_module(f"darpmip.office.workbooks.{file_format}")
    message = f"{path}: not a readable .{file_format} workbook; is it damaged, or protected?"
    with _as_input_error(message):
        worksheets = list(reader.read_worksheets(content, max_columns))
    return [
        Grid(
            name=f"{path}, sheet {worksheet.name!r}",
            rows=filled_rows(path, _guarded_rows(path, worksheet.rows), max_columns),
            sheet=worksheet.name,
            row_marks=worksheet.row_marks,
        )
        for worksheet in worksheets
    ]


def _guarded_rows(path: Path, rows: Iterator[list[Any]]) -> Iterator[list[Any]]:
    """Yield the rows. They are read lazily, so damage can come to light at any of them."""
    while True:
        with _as_input_error(f"{path}: the workbook is damaged"):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _detect_format(path: Path, content: bytes) -> str:
    """Return "xls", "xlsx" or "ods". Refuse other formats, and files that unpack to too much."""
    if content.startswith(XLS_SIGNATURE):
        return "xls"
    with _as_input_error(f"{path}: not a readable workbook"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    sizes = {member.filename: member.file_size for member in members}
    if sum(sizes.values()) > MAX_FILE_BYTES:
        raise InputError(f"{path}: unpacked, it is larger than {MAX_FILE_BYTES // 2**20} MB")
    if any(name.endswith(".iwa") for name in sizes):
        raise InputError(f"{path}: a file of Apple's Numbers; export it as .xlsx or .csv")
    if "xl/workbook.bin" in sizes:
        raise InputError(f"{path}: a binary .xlsb workbook; save it as .xlsx or .csv")
    return "ods" if "content.xml" in sizes else "xlsx"


@contextlib.contextmanager
def _as_input_error(message: str) -> Iterator[None]:
    """Silence a library's warnings, and turn its errors into an InputError with this message.

    A damaged file can cause any error. calamine is written in Rust, whose panics are not even
    instances of Exception.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (KeyboardInterrupt, SystemExit, InputError):
        raise
    except BaseException as error:
        raise InputError(f"{message} ({error})") from None
