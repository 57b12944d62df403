"""Give the rows that have only addresses their coordinates, before the tables are parsed.

The later steps then see a table as if the office had written the coordinates itself. Nothing is
looked up for a sheet in which every row that is to be planned has coordinates. Nor is anything
looked up for a cancelled trip or for another day, since addresses are private.

A `Finding` is the result of a look-up. It is *rough* if something had to be assumed.
"""

import contextlib
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from darpmip.office.addresses.sites import ROUGH_MATCH, Finding
from darpmip.office.addresses.sources import AddressSources
from darpmip.office.sheets.address_columns import AddressColumns, cell_text, find_address_columns
from darpmip.office.sheets.columns import Column, canonical
from darpmip.office.sheets.compound_cells import split_cells
from darpmip.office.sheets.dates import select_days
from darpmip.office.sheets.options import SheetOptions
from darpmip.office.sheets.selection import is_out_of_service, reason_to_set_aside
from darpmip.office.sheets.table_reader import RawTable, parse_table
from darpmip.problem.errors import InputError
from darpmip.problem.instance import CANCELLED, NO_SHOW

logger = logging.getLogger("darpmip")

MAX_QUOTED_LENGTH = 100  # the characters of an address that a message repeats
# These are the indices of the two tables.
TRIPS = 0
FLEET = 1


class _Use(NamedTuple):
    """A _Use is an address in one row of a table."""

    table: int  # TRIPS or FLEET
    row: int
    columns: AddressColumns
    address: str


def locate_tables(
    tables: Sequence[RawTable], sources: AddressSources, options: SheetOptions
) -> list[RawTable]:
    """Return the trips and the vehicles with coordinates for their addresses.

    Raise one InputError that lists every address which is ambiguous or not found. For a trip that
    is completed or waits for a call, that is only a warning.
    """
    columns = [find_address_columns(raw) for raw in tables]
    uses = [
        _Use(index, row, place, address)
        for index, raw in enumerate(tables)
        for row, content in raw.rows
        for place in columns[index]
        if (address := place.address_in(content))
    ]
    if not uses:
        return list(tables)
    planned, looked_up = _planned_and_looked_up_rows(tables, options)
    needed = {use.address for use in uses if (use.table, use.row) in planned}
    # A place without coordinate columns must still get one below, even if no address is needed.
    if not needed and all(place.coordinates for places in columns for place in places):
        return list(tables)

    from darpmip.office.addresses.lookup import find_addresses

    uses = [use for use in uses if (use.table, use.row) in looked_up]
    findings = find_addresses((use.address for use in uses), sources)
    _report(tables, uses, findings, needed, sources)
    located = list(tables)
    for index, places in enumerate(columns):
        for place in places:
            by_row = {
                use.row: findings[use.address]
                for use in uses
                if use.table == index and use.columns is place
            }
            located[index] = _with_coordinates(located[index], place, by_row)
    return located


def _planned_and_looked_up_rows(
    tables: Sequence[RawTable], options: SheetOptions
) -> tuple[set[tuple[int, int]], set[tuple[int, int]]]:
    """Return the rows to be planned, and the rows to be looked up, each as (table, row).

    The second set also has the trips that are completed or wait for a call.
    """
    trips, fleet = (parse_table(raw, as_notes={}) for raw in tables)
    for table in (trips, fleet):
        split_cells(table)
    # A fault in the dates is reported later, unless the column turns out to be a note.
    with contextlib.nullcontext() if options.date else contextlib.suppress(InputError):
        select_days(trips, fleet, options.date)
    with_completed = bool(options.with_completed)
    reasons = {
        (TRIPS, trip.row): reason_to_set_aside(trip, with_completed) for trip in trips.records
    }
    planned = {key for key, reason in reasons.items() if not reason}
    planned |= {(FLEET, record.row) for record in fleet.records if not is_out_of_service(record)}
    not_withdrawn = {key for key, reason in reasons.items() if reason not in (CANCELLED, NO_SHOW)}
    return planned, planned | not_withdrawn


def _report(
    tables: Sequence[RawTable],
    uses: list[_Use],
    findings: dict[str, Finding],
    needed: set[str],
    sources: AddressSources,
) -> None:
    """Warn of the rough matches, and raise an InputError if a `needed` address has no point."""
    uses_of = defaultdict(list)
    for use in uses:
        uses_of[use.address].append(use)
    faults = []
    for address, finding in findings.items():
        if finding.is_exact:
            continue
        where = "; ".join(_locations(tables, uses_of[address]))
        message = f"{where}: {address[:MAX_QUOTED_LENGTH]!r} {finding.describe()}"
        if finding.point is None and address in needed:
            faults.append(message)
        else:
            logger.warning("%s.", message)
    if any(finding.is_rough for finding in findings.values()):
        advice = "correct lat and lon if need be, and empty the cell in the column check"
        logger.warning("To settle a rough match, open %s, %s.", sources.book, advice)
    if faults:
        raise InputError("\n".join([*faults, _advice(sources)]))


def _locations(tables: Sequence[RawTable], uses: list[_Use]) -> Iterator[str]:
    """Yield a text such as `trips.csv: rows 3, 5, column From` for each column of the uses."""
    rows_by_column = defaultdict(list)
    for use in uses:
        rows_by_column[use.table, use.columns.main].append(str(use.row))
    last_index = None
    for (index, position), rows in sorted(rows_by_column.items()):
        raw = tables[index]
        file = "" if index == last_index else f"{raw.header.grid.name}: "
        noun = "rows" if len(rows) > 1 else "row"
        yield f"{file}{noun} {', '.join(rows)}, column {raw.columns[position].title}"
        last_index = index


def _advice(sources: AddressSources) -> str:
    advice = (
        f"Correct these addresses, or add them to the address book {sources.book}, "
        "which has the columns address, lat and lon."
    )
    if not sources.roads:
        advice += " With --roads MAP.osm.pbf, they are looked up on a map of OpenStreetMap."
    elif sources.roads.suffix.lower() == ".graphml":
        advice += " GraphML has no addresses, but a map of OpenStreetMap has."
    if not sources.nominatim:
        advice += " With --nominatim URL, they are sent to that server."
    return advice


def _with_coordinates(
    raw: RawTable, place: AddressColumns, findings: dict[int, Finding]
) -> RawTable:
    """Return the table with the coordinates of one place filled in from `findings`, by row.

    The address columns become notes for the driver. The coordinates go into the columns for
    latitude and longitude, or else into a new column. Another new column explains rough matches.
    """
    if place.coordinates and not findings:
        return raw
    columns = list(raw.columns)
    width = len(columns)
    main = columns[place.main]
    for position in {place.main, *place.parts.values()}:
        title = columns[position].title
        if sum(canonical(each.title) == canonical(title) for each in raw.columns) > 1:
            title = f"{place.place.capitalize()} {title}"  # as for a `City` after each street
        columns[position] = Column(title, name=None, is_declared=True)
    has_rough_matches = any(finding.is_rough for finding in findings.values())
    if has_rough_matches:
        columns.append(Column(f"{place.place} {ROUGH_MATCH}", name=None, is_declared=True))
    has_two_columns = "lat" in place.coordinates
    if not has_two_columns:
        columns.append(Column(main.title, place.place, is_declared=True))

    rows = []
    for row, old in raw.rows:
        content: list[Any] = old + [""] * (width - len(old))
        finding = findings.get(row, Finding(None))
        note = f"{place.address_in(old)!r} {finding.describe()}" if finding.is_rough else ""
        added = [note] if has_rough_matches else []
        if has_two_columns:
            if finding.point:
                content[place.coordinates["lon"]], content[place.coordinates["lat"]] = finding.point
        elif finding.point:
            longitude, latitude = finding.point
            added.append(f"{latitude:.7f} {longitude:.7f}")
        elif place.address_in(old) or not cell_text(old, place.main):
            added.append("")
        else:  # The cell has coordinates, or a fault.
            added.append(content[place.main])
            content[place.main] = ""
        rows.append((row, content[:width] + added + content[width:]))
    return raw._replace(columns=columns, rows=rows)
