"""The journal's SQLite file, whose tables docs/journal.md describes.

The table `entries` has the day's events. The table `documents` has, as compressed JSON, each
version of the travel times, the instance and the plan.

Rows are only ever added, and each entry is one transaction that reaches the disk before it is
acknowledged. SQLite's rollback journal is used, not its write-ahead log, so that between two
transactions the one file holds everything and can be copied.
"""

import contextlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from darpmip.io.files import read_head
from darpmip.io.validation import validated
from darpmip.office.journal.added_places import AddedPlaces
from darpmip.office.journal.entries import Entry
from darpmip.problem.errors import InputError
from darpmip.problem.fields import FrozenModel
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.travel import Travel

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"DARP")
SQLITE_HEADER = b"SQLite format 3\0"
# Another writer may be compiling the search for the first time, while it holds the file.
BUSY_SECONDS = 120.0
ONLY_OWNER = 0o600

TABLES = (
    "CREATE TABLE documents (number INTEGER PRIMARY KEY, content BLOB NOT NULL)",
    """CREATE TABLE entries (
        number INTEGER PRIMARY KEY,
        time REAL NOT NULL,
        recorded TEXT NOT NULL,
        event TEXT NOT NULL,
        outcome TEXT NOT NULL,
        key TEXT UNIQUE,
        travel INTEGER NOT NULL REFERENCES documents,
        instance INTEGER NOT NULL REFERENCES documents,
        plan INTEGER NOT NULL REFERENCES documents
    )""",
)
# By SQLite's primary result code, the cause of a failure in the user's terms.
CAUSES = {
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_IOERR: "the disk is full or has failed",
    sqlite3.SQLITE_BUSY: "another program has held it for too long",
    sqlite3.SQLITE_READONLY: "the file or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "it is missing or not permitted, or the disk is full",
    sqlite3.SQLITE_NOTADB: "it is not a journal",
    sqlite3.SQLITE_CORRUPT: "the file is damaged",
}
PRIMARY_CODE_MASK = 0xFF


class StorageError(InputError):
    """The journal's file cannot be read or written. What it held before is unchanged."""


class State(NamedTuple):
    """A State is the day after an entry, as the numbers of three documents.

    The travel times are kept apart from the rest of the instance, because they may be a large
    matrix. The matrix only ever grows, even at an undo, so a place's index keeps its meaning.
    """

    travel: int
    instance: int
    plan: int

    def is_same_day(self, other: "State") -> bool:
        """Tell whether two states are the same, apart from places added to the matrix."""
        return (self.instance, self.plan) == (other.instance, other.plan)


class _Extension(FrozenModel):
    """An _Extension is a document that adds places to the travel times of an earlier one."""

    extends: int
    places: AddedPlaces


class Storage:
    """A Storage is an open connection to a journal's file, within one transaction."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path = path
        self._connection = connection

    def _value(self, query: str, *parameters: object) -> Any:
        """Return the first value of the query's first row, or None if there is no row."""
        row = self._connection.execute(query, parameters).fetchone()
        return row[0] if row else None

    def create_tables(self) -> None:
        if self._value("SELECT count(*) FROM sqlite_master"):
            raise exists_already(self._path)
        self._connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for table in TABLES:
            self._connection.execute(table)

    def require_known_format(self) -> None:
        if self._value("PRAGMA application_id") != APPLICATION_ID:
            raise InputError(f"{self._path}: is not a journal")
        if (version := self._value("PRAGMA user_version")) != FORMAT_VERSION:
            cause = f"has the format version {version}, and this darpmip reads {FORMAT_VERSION}"
            raise InputError(f"{self._path}: {cause}; install a newer darpmip")
        if not self._value("SELECT count(*) FROM entries"):
            raise StorageError(f"{self._path}: entry 1: is missing")

    def entries_after(self, number: int) -> Iterator[tuple[Entry, State]]:
        """Yield the entries with a higher number, each with the state that followed it."""
        rows = self._connection.execute(
            "SELECT * FROM entries WHERE number > ? ORDER BY number", (number,)
        )
        for expected, row in enumerate(rows.fetchall(), number + 1):
            source = f"{self._path}: entry {expected}"
            row_number, *_, travel, instance, plan = row
            if row_number != expected:
                raise StorageError(f"{source}: is missing")
            yield _entry_of(row, source), State(travel, instance, plan)

    def add_entry(self, entry: Entry, state: State) -> None:
        event = entry.event.model_dump_json(exclude_none=True)
        row = (entry.number, entry.time, entry.recorded, event, entry.outcome.model_dump_json())
        self._connection.execute(
            "INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, entry.key, *state)
        )

    def read_travel(self, number: int, known: Mapping[int, Travel]) -> Travel:
        """Return the travel times of a document. Those of the `known` documents are not read."""
        additions = []
        while number not in known and "extends" in (document := self._document(number)):
            extension = validated(_Extension, document, self._path)
            if extension.extends >= number:
                raise StorageError(f"{self._path}: document {number}: is damaged")
            additions.append((number, extension.places))
            number = extension.extends
        travel = known.get(number) or validated(Travel, document, self._path)
        for number, places in reversed(additions):
            if not places.fit(travel):
                raise StorageError(f"{self._path}: document {number}: is damaged")
            travel = places.added_to(travel)
        return travel

    def read_instance(self, state: State, travel: Travel) -> Instance:
        return validated(Instance, self._document(state.instance) | {"travel": travel}, self._path)

    def read_plan(self, state: State) -> Plan:
        return validated(Plan, self._document(state.plan), self._path)

    def _document(self, number: int) -> dict[str, Any]:
        source = f"{self._path}: document {number}"
        content = self._value("SELECT content FROM documents WHERE number = ?", number)
        with contextlib.suppress(zlib.error, TypeError):
            if isinstance(document := _parse(zlib.decompress(content), source), dict):
                return document
        raise StorageError(f"{source}: is damaged")

    def add_places(self, travel: int, places: AddedPlaces) -> int:
        """Store places that are added to the document `travel`, and return the new number."""
        return self.add_document(_Extension(extends=travel, places=places))

    def add_document(self, part: FrozenModel) -> int:
        """Store a part of the day's state, and return its number."""
        excluded = {"travel"} if isinstance(part, Instance) else None
        content = zlib.compress(part.model_dump_json(exclude=excluded, exclude_none=True).encode())
        cursor = self._connection.execute("INSERT INTO documents VALUES (NULL, ?)", (content,))
        return int(cursor.lastrowid or 0)

    def commit(self) -> None:
        self._connection.execute("COMMIT")


@contextlib.contextmanager
def open_storage(path: Path, *, writes: bool = False) -> Iterator[Storage]:
    """Open the file for one transaction, which is rolled back unless it is committed.

    A transaction that `writes` waits until no other does, and then keeps all others from writing.
    """
    address = f"{path.absolute().as_uri()}?mode=rw"  # A missing file is not created.
    try:
        connection = sqlite3.connect(address, uri=True, timeout=BUSY_SECONDS, isolation_level=None)
        with contextlib.closing(connection):
            if writes:
                connection.execute("PRAGMA synchronous = EXTRA")
                connection.execute("PRAGMA fullfsync = ON")  # Only macOS needs this.
            connection.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
            yield Storage(path, connection)
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & PRIMARY_CODE_MASK
        cause = CAUSES.get(code, f"the file is damaged ({error})")
        if writes:
            cause += ". Nothing was recorded"
        raise StorageError(
            f"{path}: cannot be {'written' if writes else 'read'}: {cause}"
        ) from None


def is_journal(path: Path) -> bool:
    """Tell whether a file is a SQLite database, as journals are and instances are not."""
    return read_head(path)[0].startswith(SQLITE_HEADER)


def create_private_file(path: Path) -> None:
    """Create an empty file that only its owner can read, unless a file with content is there."""
    try:
        if path.exists() and path.stat().st_size:
            raise exists_already(path)
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, ONLY_OWNER))
        path.chmod(ONLY_OWNER)
    except OSError as error:
        raise StorageError(f"{path}: cannot be written: {error.strerror}") from None


def exists_already(path: Path) -> InputError:
    return InputError(f"{path}: exists already, and is not overwritten")


def _entry_of(row: tuple[Any, ...], source: str) -> Entry:
    """Return the entry in a row, or raise a StorageError if the row cannot be right.

    Entry 1 must be the opening, and no other may be. An undo must name an earlier entry, after 1.
    """
    number, time, recorded, event, outcome, key, *_ = row
    fields = {"event": _parse(event, source), "outcome": _parse(outcome, source)}
    with contextlib.suppress(ValidationError):
        entry = Entry(number=number, time=time, recorded=recorded, key=key, **fields)
        looks_back = entry.event.kind != "undo" or 1 < entry.event.entry < number
        if looks_back and (entry.event.kind == "opening") == (number == 1):
            return entry
    raise StorageError(f"{source}: is damaged, or was written by a newer darpmip")


def _parse(text: str | bytes, source: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError):
        raise StorageError(f"{source}: is damaged") from None
