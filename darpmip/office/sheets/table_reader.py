"""Parse the rows below a header into a `Table`, and check the header itself."""

import itertools
import logging
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from darpmip.office.sheets import cells, prices, times
from darpmip.office.sheets.columns import Column, Schema, identify_columns, misspelt_name, place_of
from darpmip.office.sheets.grid import UNCALCULATED, Grid, Row
from darpmip.office.sheets.header_search import Header
from darpmip.office.sheets.releases import Release, release_of
from darpmip.office.sheets.statuses import is_will_call
from darpmip.office.sheets.table import Record, Table
from darpmip.problem.errors import InputError

MAX_SAMPLE_ROWS = 200  # the rows by which the columns are identified
MAX_REMARK_ROWS = 200  # the rows that are read beyond a table's limit, since some may be remarks
TOTAL = re.compile(r"(grand |sub ?)?(total|totals|sum|count|totaal|summe|gesamt)\b", re.IGNORECASE)
PLACE_COLUMN = re.compile(r"\w+_(lat|lon)|pickup|dropoff|start")
AMOUNT_PARSERS = (
    cells.amount,
    cells.count,
    cells.count_or_yes_no,
    cells.limit_on_count,
    cells.money,
    prices.per_km,
    prices.per_mile,
    prices.per_hour,
    prices.kilometres,
    prices.miles,
)
TEXT_PARSERS = (cells.text, cells.names, cells.skills)
# If an earlier release showed such a column to the driver as a note, it is both parsed and shown.
SHOWN_COLUMNS = ("booking", "appointment_length", "passenger_types")


class RawTable(NamedTuple):
    """A RawTable is a header with the meaning of its columns, and the unparsed rows below it."""

    header: Header
    schema: Schema
    columns: list[Column]
    rows: list[Row]

    @property
    def oldest_reader(self) -> Release:
        """Return the first release that would have found the required columns in this header."""
        releases = {column.name: column.release for column in self.columns}
        return max(
            releases.get(name) or releases.get(place_of(name) or name, Release.CURRENT)
            for name in self.schema.required
        )

    def filled_cells(self, column: Column) -> dict[int, Any]:
        """Return the cells of a column that are not empty, by row."""
        index = self.columns.index(column)
        column_cells = {row: content[index] for row, content in self.rows if index < len(content)}
        return {row: cell for row, cell in column_cells.items() if cell != ""}


def load_table(header: Header, schema: Schema, declared: Mapping[str, str]) -> RawTable:
    """Return the table below the header. `declared` is explained in `columns`."""
    rows = _rows_below(header, schema)
    sample_rows = [content for _, content in rows[:MAX_SAMPLE_ROWS]]
    columns = identify_columns(header.titles, schema, declared, sample_rows)
    return RawTable(header, schema, columns, rows)


def parse_table(raw: RawTable, as_notes: Mapping[str, Collection[int] | None]) -> Table:
    """Return the parsed table, with the faults of its header and its cells.

    `as_notes` gives, by title, the rows in which a column is only a note, or None for all rows.
    """
    grid = raw.header.grid
    whole_notes = {title for title, rows in as_notes.items() if rows is None}
    columns = [
        Column(column.title, name=None, is_declared=True) if column.title in whole_notes else column
        for column in raw.columns
    ]
    table = Table(
        name=grid.name,
        subject=raw.schema.subject,
        columns=columns,
        titles={column.name: column.title for column in columns if column.name},
        row_marks=grid.row_marks,
    )
    table.log(logging.INFO, table.describe_columns())
    _check_header(table, raw)
    remark_rows = {row for row, content in raw.rows if _is_remark(content, columns)}
    table.warn(sorted(remark_rows), None, "skipped as a remark or total")
    data_rows = [(row, content) for row, content in raw.rows if row not in remark_rows]
    if len(data_rows) > raw.schema.max_rows:
        first_excess_row, _ = data_rows[raw.schema.max_rows]
        raise _too_many_rows(grid, first_excess_row, raw.schema)
    for row, content in data_rows:
        note_titles = {title for title, rows in as_notes.items() if rows and row in rows}
        table.records.append(_read_row(table, raw, row, content, note_titles))
    return table


def _rows_below(header: Header, schema: Schema) -> list[Row]:
    """Return the rows below the header, without the repeats of it that a printed list has."""
    below = ((row, content) for row, content in header.grid.rows if content != header.titles)
    limit = schema.max_rows + MAX_REMARK_ROWS
    rows = list(itertools.islice(below, limit))
    if len(rows) == limit:
        first_excess_row, _ = rows[schema.max_rows]
        raise _too_many_rows(header.grid, first_excess_row, schema)
    return rows


def _too_many_rows(grid: Grid, row: int, schema: Schema) -> InputError:
    return InputError(f"{grid.name}: row {row}: more than {schema.max_rows:,} {schema.subject}")


def _is_remark(content: list[Any], columns: list[Column]) -> bool:
    """Tell whether a row is a total or a lone text, such as a heading, and so holds no data."""
    filled = [cell for cell in content if cell != ""]
    if TOTAL.fullmatch(cells.text(filled[0]).rstrip(":")):
        return True
    for column, cell in zip(columns, content, strict=False):
        if cell != "" and PLACE_COLUMN.fullmatch(column.name or ""):
            return False
    return isinstance(filled[0], str) and bool(len(filled) == 1 or TOTAL.match(filled[0]))


def _check_header(table: Table, raw: RawTable) -> None:
    """Add a fault for each column that is repeated, misspelt, or required but missing.

    A seeming misspelling gets only a warning if the name that it resembles is newer than the oldest
    release that could read the sheet. That release accepted the title as a note.
    """
    row, schema = raw.header.row, raw.schema
    missing = [name for name in schema.parsers if name not in table.titles]
    # An unrelated title can resemble a short or common name by chance, so those are left out.
    distinctive = [
        name
        for name in missing
        if ("_" in name or name in ("seats", "wheelchairs", "service"))
        and name not in schema.weak_names
    ]
    # A known column is repeated if its name is, and a note if its title is.
    labels = [(column.name, "" if column.name else column.title) for column in table.columns]
    for index, column in enumerate(table.columns):
        title = column.title
        if any(labels[index]) and labels[index] in labels[:index]:
            table.add_fault(row, title, "stands twice in the header")
        elif column.name or column.is_declared:
            continue
        elif meant := misspelt_name(title, distinctive):
            advice = f'say --column "{title}={meant}", or --column "{title}=note"'
            cause = f"did you mean {meant}? Then rename it or {advice}"
            if release_of(schema.subject, meant) > raw.oldest_reader:
                table.warn([row], title, f"this is only a note; {cause}")
            else:
                table.add_fault(row, title, cause)
    for name in schema.required:
        if name in missing and place_of(name) not in table.titles:
            advice = f'if it has another name, say --column "THAT NAME={name}"'
            table.add_fault(row, None, f"the header lacks the column {name}; {advice}")


def _read_row(
    table: Table, raw: RawTable, row: int, content: list[Any], note_titles: set[str]
) -> Record:
    """Return the row's record, and add the faults of its cells to the table."""
    schema, decimal_mark = raw.schema, raw.header.grid.decimal_mark
    record = Record(row, values={}, notes={})
    width = len(table.columns)
    if len(content) > width:
        table.add_fault(row, None, f"has {len(content)} cells, but the header has {width}")
        return record
    padded = content + [""] * (width - len(content))
    for index, (column, cell) in enumerate(zip(table.columns, padded, strict=True)):
        is_read = column.name and column.title not in note_titles
        is_shown = column.name in SHOWN_COLUMNS and column.release == Release.CURRENT
        if is_read:
            try:
                record.values.update(_read_cell(cell, column, schema, decimal_mark))
            except ValueError as error:
                table.add_fault(row, column.name, str(error))
        if cell != "" and (is_shown or not is_read):
            record.notes[column.title or f"column {index + 1}"] = cells.text(cell)
    return record


def _read_cell(
    cell: Any, column: Column, schema: Schema, decimal_mark: str | None
) -> dict[str, Any]:
    """Return what a cell of a known column adds to its record's values, or raise ValueError."""
    name = str(column.name)
    parser = schema.parsers[name]
    if cell == UNCALCULATED:
        raise ValueError("its formula has no value; open the workbook and save it again")
    if cells.is_error(cell) and (parser not in TEXT_PARSERS or column.release == Release.CURRENT):
        raise ValueError(f"{cell!r}: is the error of a formula; mend the formula or empty the cell")
    is_placeholder = parser not in TEXT_PARSERS and cells.text(cell).lower() in cells.PLACEHOLDERS
    if cell == "" or is_placeholder:
        if schema.requires(name):
            raise ValueError("is empty")
        return {}
    if parser is times.moment_or_period and schema.subject == "trips" and is_will_call(cell):
        return {"will_call": True}
    try:
        return {name: _parse(parser, cell, column, decimal_mark)}
    except ValueError as error:
        raise ValueError(f"{cells.text(cell)[: cells.MAX_QUOTED_LENGTH]!r}: {error}") from None


def _parse(parser: Callable[..., Any], cell: Any, column: Column, decimal_mark: str | None) -> Any:
    """Call the parser with the arguments that it takes."""
    if parser in TEXT_PARSERS:
        return parser(cell)
    value = cells.value_of(cell)
    if parser in AMOUNT_PARSERS:
        return parser(value, decimal_mark)
    if parser in (times.duration, prices.per_minute):
        return parser(value, decimal_mark, column.minutes_per_unit)
    return parser(value)
