"""Say where addresses are looked up, and in which files the address book is kept."""

from pathlib import Path
from typing import NamedTuple

from darpmip.io.files import read_head
from darpmip.office.workbooks.opening import is_workbook
from darpmip.problem.errors import InputError

DEFAULT_BOOK = "address-book.csv"
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")


class AddressSources(NamedTuple):
    """AddressSources says where addresses are looked up."""

    book: Path  # the address book, which is made when the first address is found
    roads: Path | None = None  # a map; only one from OpenStreetMap has addresses
    nominatim: str | None = None  # the URL of a server
    encoding: str | None = None  # the code page of a book that is not Unicode


def book_path(trips: Path, chosen: Path | None, fleet: Path | None) -> Path:
    """Return the address book that the user has `chosen`, or else the one beside the trips.

    A CSV file of trips or vehicles must not be the book, since rows would be added to it.
    """
    if chosen is None:
        return trips.parent / DEFAULT_BOOK
    is_table = chosen.resolve() in {path.resolve() for path in (trips, fleet) if path}
    if is_table and file_for_additions(chosen) == chosen:
        raise InputError(f"--address-book: {chosen} holds the trips or the vehicles")
    return chosen


def file_for_additions(path: Path) -> Path:
    """Return the book itself, or for a workbook the CSV file beside it that takes its new rows.

    Writing a workbook anew could lose its formats and the values of its formulas.
    """
    if path.suffix.lower() in WORKBOOK_SUFFIXES or (
        path.is_file() and is_workbook(read_head(path)[0])
    ):
        return path.with_name(f"{path.stem}.found.csv")
    return path
