"""Tells a workbook's format, and turns whatever goes wrong with it into a clear error."""

import contextlib
import importlib
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from darpmip.io.files import LARGEST_FILE
from darpmip.office.sheets.rows import Grid, filled_rows
from darpmip.problem.errors import InputError

ZIP, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, COMPOUND_FILE))


def sheets_of(path: Path, content: bytes, most_columns: int) -> list[Grid]:
    """The visible ones."""
    form = _format_of(path, content)
    reader = importlib.import_module(
        f"darpmip.office.workbooks{form}"
    )  # each loads its own library
    with _reading(f"{path}: not a readable {form} workbook; is it damaged, or protected?"):
        sheets = list(reader.sheets_in(content, most_columns))

    def guarded(rows: Iterable[list[Any]]) -> Iterator[list[Any]]:
        remaining = iter(rows)
        while True:
            with _reading(f"{path}: the workbook is damaged"):
                row = next(remaining, None)
            if row is None:
                return
            yield row

    return [
        Grid(
            f"{path}, sheet {n!r}", filled_rows(path, guarded(rows), most_columns), None, n, marked
        )
        for n, rows, marked in sheets
    ]


def _format_of(path: Path, content: bytes) -> str:
    if content.startswith(COMPOUND_FILE):
        return ".xls"
    with _reading(f"{path}: not a readable workbook"):
        parts = {p.filename: p.file_size for p in zipfile.ZipFile(io.BytesIO(content)).infolist()}
    if sum(parts.values()) > LARGEST_FILE:
        raise InputError(f"{path}: unpacked, it is larger than {LARGEST_FILE // 2**20} MB")
    if any(name.endswith(".iwa") for name in parts):
        raise InputError(f"{path}: a file of Apple's Numbers; export it as .xlsx or .csv")
    if "xl/workbook.bin" in parts:
        raise InputError(f"{path}: a binary .xlsb workbook; save it as .xlsx or .csv")
    return ".ods" if "content.xml" in parts else ".xlsx"


@contextlib.contextmanager
def _reading(message: str) -> Iterator[None]:
    """A damaged file raises whatever the library runs into, and Rust's panics are no Exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (KeyboardInterrupt, SystemExit, InputError):
        raise
    except BaseException as error:
        raise InputError(f"{message} ({error})") from None
