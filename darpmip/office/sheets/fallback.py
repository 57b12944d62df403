"""Keep a column as a note, with a warning, when its cells do not fit the meaning of its title.

A *note* is a text that is shown to the driver, but has no effect on the plan. A *fault* is an error
in the input. A *release* is a published version of darpmip.

Titles gain meanings from release to release. An office that has always had a column `priority`
with the word "high" in it must not find its sheet refused one day. So when the tables have faults,
they are read again with the offending cells as notes. This works for any column and any kind of
fault, and a new column needs no code here.

A column is *late* if it got its meaning after the oldest release that could read the sheet. That
release kept it as a note, so a late column becomes a note again rather than cause a refusal. Any
other optional column becomes a note only if most of its cells are at fault, since a few bad cells
are typing errors. Required columns never do, nor do those that `_protected_columns` yields.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from darpmip.office.sheets import cells, times
from darpmip.office.sheets.columns import Column, place_of
from darpmip.office.sheets.releases import Release, release_of
from darpmip.office.sheets.table import Fault, Table
from darpmip.office.sheets.table_reader import RawTable, parse_table
from darpmip.problem.errors import InputError

Outcome = TypeVar("Outcome")

MISTYPED_TIME = re.compile(r"\d{1,2}[:.,h]?\w{1,2}( ?[ap]\.?m\.?)?", re.IGNORECASE)
BREAK_NAME = re.compile(r"break(_\d)?")


class _Demotion(NamedTuple):
    """A _Demotion keeps a column, or some of its cells, as a note."""

    rows: frozenset[int] | None  # None for the whole column
    cause: str  # the message of a fault that arose while the column had its meaning


_ColumnKey = tuple[int, str]  # the index of the table and the title of the column
_Demotions = dict[_ColumnKey, _Demotion]


class _Attempt(NamedTuple, Generic[Outcome]):
    """An _Attempt is one reading of the tables. It has an outcome if it has no faults."""

    demotions: _Demotions
    tables: list[Table]
    outcome: Outcome | None
    messages: list[str]  # of all faults


def read_with_fallback(
    raw_tables: Sequence[RawTable], interpret: Callable[..., Outcome], oldest: Release
) -> Outcome:
    """Parse the tables and return `interpret(*tables)`, or raise one InputError with all faults.

    `interpret` adds its faults to the tables, or raises an InputError. It may be called several
    times, and only the messages of the reading that counts are logged. `oldest` is the first
    release that had the options which the user gave.
    """
    oldest = max(oldest, *(raw.oldest_reader for raw in raw_tables))

    def read(demotions: _Demotions) -> _Attempt[Outcome]:
        return _read(raw_tables, interpret, demotions)

    first = attempt = read({})
    protected = set(_protected_columns(raw_tables, first.tables))
    while blamed := _blamed_columns(raw_tables, attempt, oldest, protected):
        attempt = read(attempt.demotions | blamed)
    for release in sorted(Release, reverse=True):
        if attempt.messages and oldest <= release < Release.CURRENT:
            late = _late_columns(raw_tables, release, protected)
            attempt = _search_for_culprits(read, attempt, late)
    if not set(attempt.messages) <= set(first.messages):
        attempt = first  # The sheet is refused anyway, so the demotions must add no faults to it.

    for (index, title), demotion in attempt.demotions.items():
        _warn_of_demotion(attempt.tables[index], title, demotion)
    for table in attempt.tables:
        table.release_messages()
    if attempt.messages or attempt.outcome is None:
        raise InputError.listing(None, attempt.messages)
    return attempt.outcome


def _read(
    raw_tables: Sequence[RawTable], interpret: Callable[..., Outcome], demotions: _Demotions
) -> _Attempt[Outcome]:
    tables = []
    for index, raw in enumerate(raw_tables):
        as_notes = {title: rows for (at, title), (rows, _) in demotions.items() if at == index}
        tables.append(parse_table(raw, as_notes))
    try:
        outcome = interpret(*tables)
    except InputError as error:
        return _Attempt(demotions, tables, None, str(error).splitlines())
    messages = [fault.message for table in tables for fault in sorted(set(table.faults))]
    return _Attempt(demotions, tables, outcome, messages)


def _optional_columns(raw_tables: Sequence[RawTable]) -> Iterator[tuple[int, Column]]:
    """Yield each column whose meaning is neither required nor declared, after its table's index."""
    for index, raw in enumerate(raw_tables):
        for column in raw.columns:
            if column.name and not column.is_declared and not raw.schema.requires(column.name):
                yield index, column


def _faults_in(table: Table, column: Column) -> list[Fault]:
    return sorted({fault for fault in table.faults if fault.title == column.title})


def _is_mostly_faulty(raw: RawTable, column: Column, faults: list[Fault]) -> bool:
    filled = raw.filled_cells(column)
    return 2 * len(filled.keys() & {fault.row for fault in faults}) > len(filled)


def _protected_columns(raw_tables: Sequence[RawTable], tables: list[Table]) -> Iterator[_ColumnKey]:
    """Yield the columns that an earlier release understood, and that must not become notes.

    Such a column holds a formula's error, which is no sign that its title means something else. Or
    it holds a mistyped time, without which the rider would be fetched at any hour.
    """
    for index, column in _optional_columns(raw_tables):
        raw = raw_tables[index]
        faults = _faults_in(tables[index], column)
        if column.release == Release.CURRENT or not faults:
            continue
        filled = raw.filled_cells(column)
        faulty = {fault.row: filled[fault.row] for fault in faults if fault.row in filled}
        time_columns = [
            other
            for other in raw.columns
            if raw.schema.parsers.get(other.name or "") is times.moment_or_period
        ]
        loses_time = False
        if raw.schema.subject == "trips" and column in time_columns:
            timed_rows = {
                row for other in time_columns if other != column for row in raw.filled_cells(other)
            }
            loses_time = any(
                MISTYPED_TIME.fullmatch(cells.text(cell))
                for row, cell in faulty.items()
                if row not in timed_rows
            )
        if loses_time or any(map(cells.is_error, faulty.values())):
            yield index, column.title


def _blamed_columns(
    raw_tables: Sequence[RawTable],
    attempt: _Attempt[Outcome],
    oldest: Release,
    protected: set[_ColumnKey],
) -> _Demotions:
    """Return further demotions for the columns that the attempt's faults name."""
    blamed: _Demotions = {}
    for index, column in _optional_columns(raw_tables):
        raw = raw_tables[index]
        key = index, column.title
        faults = _faults_in(attempt.tables[index], column)
        earlier = attempt.demotions.get(key)
        if not faults or key in protected or (earlier and earlier.rows is None):
            continue
        is_late = column.release > oldest
        # A field that the first release had keeps its meaning, unless this title for it is late.
        is_basic = release_of(raw.schema.subject, str(column.name)) == Release.FIRST
        rows = frozenset(fault.row for fault in faults)
        cause = earlier.cause if earlier else faults[0].message
        if _is_mostly_faulty(raw, column, faults):
            if is_late or not is_basic:
                blamed[key] = _Demotion(None, cause)
        elif is_late:
            # Demote just the faulty cells, unless that was tried before or one of them is empty.
            only_cells = not earlier and rows <= raw.filled_cells(column).keys()
            blamed[key] = _Demotion(rows if only_cells else None, cause)
    return blamed


def _late_columns(
    raw_tables: Sequence[RawTable], release: Release, protected: set[_ColumnKey]
) -> list[list[_ColumnKey]]:
    """Return the columns that `release` kept as notes, in groups that have a meaning together.

    The columns of one break are a group, and so are the two coordinates of a place.
    """
    groups = defaultdict(list)
    for index, column in _optional_columns(raw_tables):
        if column.release > release and (index, column.title) not in protected:
            name = str(column.name)
            break_name = BREAK_NAME.match(name)
            group = break_name[0] if break_name else place_of(name) or name
            groups[index, group].append((index, column.title))
    return list(groups.values())


def _search_for_culprits(
    read: Callable[[_Demotions], _Attempt[Outcome]],
    faulty: _Attempt[Outcome],
    groups: list[list[_ColumnKey]],
) -> _Attempt[Outcome]:
    """Return an attempt without faults in which few of the `groups` are notes, or else `faulty`.

    One column can cause a fault whose message names another. So all groups become notes, and then
    each group gets its meaning back unless that brings a fault with it.
    """
    if not groups:
        return faulty
    whole_column = _Demotion(None, faulty.messages[0])
    faultless = read(faulty.demotions | {key: whole_column for group in groups for key in group})
    if faultless.messages:
        return faulty
    for group in groups:
        others = {key: each for key, each in faultless.demotions.items() if key not in group}
        earlier = {key: each for key, each in faulty.demotions.items() if key in group}
        trial = read(others | earlier)
        if trial.messages:
            cause = next((each.cause for each in earlier.values()), trial.messages[0])
            causes = dict.fromkeys(group, _Demotion(None, cause))
            faultless = faultless._replace(demotions=others | causes)
        else:
            faultless = trial
    return faultless


def _warn_of_demotion(table: Table, title: str, demotion: _Demotion) -> None:
    cause = demotion.cause.removeprefix(f"{table.name}: ")
    effect = "only a note, which the plan takes no account of"
    if demotion.rows is None:
        advice = f'If it is meant as one, say --column "{title}=note"'
        table.log_warning(f"column {title} stays {effect} ({cause}). {advice}.")
    else:
        table.warn(sorted(demotion.rows), title, f"this stays {effect} ({cause})")
