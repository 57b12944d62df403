"""Define the table: the parsed rows of the trips or the vehicles, and the faults found in them.

`table_reader` makes a table, and the later steps of reading change its records in place.
"""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from darpmip.office.roads.places import Point
from darpmip.office.sheets.columns import Column, canonical

logger = logging.getLogger("darpmip")

MAX_ROWS_LISTED = 8
RIDER_TITLE = re.compile(
    r"name|(rider|passenger|member|client|patient|customer)( name| id| no)?", re.IGNORECASE
)


class Record(NamedTuple):
    """A Record is one parsed row. It leaves out the cells that are empty or could not be parsed."""

    row: int  # the row's number in the sheet, counted from 1
    values: dict[str, Any]  # the values of the known columns, by name
    notes: dict[str, str]  # the text of all other columns, by title

    @property
    def rider_name(self) -> str | None:
        """Return the note that names a trip's rider, if there is one."""
        titles = (title for title in self.notes if RIDER_TITLE.fullmatch(title.replace("_", " ")))
        return self.notes.get(next(titles, ""))

    def point(self, place: str) -> Point | None:
        """Return the longitude and latitude of a place such as "pickup", if the row has both."""
        longitude = self.values.get(f"{place}_lon")
        latitude = self.values.get(f"{place}_lat")
        return None if longitude is None or latitude is None else (longitude, latitude)


class Fault(NamedTuple):
    """A Fault is an error in a row. Its message names the file, the row and the column."""

    row: int
    message: str
    title: str | None  # of the column at fault


@dataclass
class Table:
    """A Table holds the trips or the vehicles while they are being read.

    A table may be read more than once (see `fallback`), so it holds its messages back until
    `release_messages` is called.
    """

    name: str  # the file and the sheet, for messages
    subject: str  # "trips" or "vehicles"
    columns: list[Column]
    titles: dict[str, str]  # by a known column's name, its title in the sheet
    row_marks: Mapping[int, str]  # by row number, whether the row is hidden or struck out
    records: list[Record] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    # These are the level and the text of each message, or None once messages are logged at once.
    held_messages: list[tuple[int, str]] | None = field(default_factory=list)

    def add_fault(self, row: int, column: str | None, cause: str) -> None:
        """Note an error in a cell, or in the whole row if `column` is None."""
        title = self.titles.get(column, column) if column else None
        self.faults.append(Fault(row, f"{self._location([row], column)}: {cause}", title))

    def warn(self, rows: list[int], column: str | None, cause: str) -> None:
        """Log one warning for all the rows, or none if `rows` is empty."""
        if rows:
            self.log(logging.WARNING, f"{self._location(rows, column)}: {cause}.")

    def log_warning(self, text: str) -> None:
        """Log a warning about the table as a whole."""
        self.log(logging.WARNING, f"{self.name}: {text}")

    def log(self, level: int, message: str) -> None:
        if self.held_messages is None:
            logger.log(level, "%s", message)
        else:
            self.held_messages.append((level, message))

    def release_messages(self) -> None:
        """Log the messages that were held back. Later ones are logged at once."""
        held, self.held_messages = self.held_messages or [], None
        for level, message in held:
            self.log(level, message)

    def rows_with(self, column: str) -> list[int]:
        """Return the rows that have a value in the column."""
        return [record.row for record in self.records if column in record.values]

    def faulty_rows(self) -> set[int]:
        return {fault.row for fault in self.faults}

    def drop_rows(self, rows: set[int]) -> None:
        """Remove the rows and their faults. A cancelled trip, for example, is often incomplete."""
        self.records = [record for record in self.records if record.row not in rows]
        self.faults = [fault for fault in self.faults if fault.row not in rows]

    def drop_records(self, records: Iterable[Record]) -> None:
        """Remove the records, and the faults of each row that has no other record."""
        rows = {id(record): record.row for record in records}
        self.records = [record for record in self.records if id(record) not in rows]
        self.drop_rows(set(rows.values()) - {record.row for record in self.records})

    def describe_columns(self) -> str:
        """Return one line that tells the user how each title was understood."""
        known = []
        notes = []
        for column in self.columns:
            if column.name and canonical(column.title) == column.name.replace("_", " "):
                known.append(column.name)
            elif column.name:
                known.append(f"{column.title} = {column.name}")
            elif column.title:
                notes.append(column.title)
        line = f"{self.name}: columns: {', '.join(known)}"
        if notes:
            line += f"; notes: {', '.join(notes)}"
        return " ".join(line.split())  # A title may have line breaks.

    def _location(self, rows: Iterable[int], column: str | None) -> str:
        """Return text such as `trips.csv: rows 3, 5, column Appt`."""
        distinct = list(dict.fromkeys(rows))
        noun = "rows" if len(distinct) > 1 else "row"
        location = f"{self.name}: {noun} {', '.join(map(str, distinct[:MAX_ROWS_LISTED]))}"
        if len(distinct) > MAX_ROWS_LISTED:
            location += f" and {len(distinct) - MAX_ROWS_LISTED} more"
        if column:
            location += f", column {self.titles.get(column, column)}"
        return location
