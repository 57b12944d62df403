"""Reads the rows below a header into values, notes and faults."""

import itertools
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from darpmip.office.sheets import cells, times
from darpmip.office.sheets.finding import Header
from darpmip.office.sheets.headers import Column, Layout, canonical, misspelt, understand
from darpmip.office.sheets.rows import UNCALCULATED, Grid, Row, named_rows
from darpmip.office.sheets.statuses import WAITING, is_will_call
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

SAMPLED_ROWS = 200
TOTAL = re.compile(r"(grand |sub ?)?(total|totals|sum|count|totaal|summe|gesamt)\b", re.IGNORECASE)
AMOUNTS = (cells.amount, cells.count, cells.count_or_tick, cells.money)
TEXTS = (cells.text, cells.names, cells.words)


class Entry(NamedTuple):
    """One row: the known columns that are filled in, and the other columns as text."""

    row: int
    values: dict[str, Any]
    info: dict[str, str]


@dataclass
class Table:
    name: str
    columns: list[Column]
    titles: dict[str, str]  # of the known columns, as written
    marked: Mapping[int, str]  # the rows that are hidden or struck out
    entries: list[Entry] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)

    def fault(self, row: int, column: str | None, cause: str) -> None:
        where = f", column {self.titles.get(column, column)}" if column else ""
        self.faults.append((row, f"{self.name}: row {row}{where}: {cause}"))

    def warn(self, rows: list[int], column: str | None, cause: str) -> None:
        """Once for all these rows, if there are any."""
        if rows:
            where = f", column {self.titles.get(column, column)}" if column else ""
            logger.warning("%s: %s%s: %s.", self.name, named_rows(rows), where, cause)

    def understanding(self) -> str:
        known = [
            c.name if canonical(c.title) == c.name.replace("_", " ") else f"{c.title} = {c.name}"
            for c in self.columns
            if c.name
        ]
        notes = ", ".join(c.title for c in self.columns if c.title and not c.name)
        line = f"{self.name}: columns: {', '.join(known)}" + f"; notes: {notes}" * bool(notes)
        return " ".join(line.split())


def read_table(header: Header, layout: Layout, declared: Mapping[str, str]) -> Table:
    grid = header.grid
    rows = _rows_below(header, layout)
    columns = understand(header.titles, layout, declared, [row for _, row in rows[:SAMPLED_ROWS]])
    table = Table(grid.name, columns, {c.name: c.title for c in columns if c.name}, grid.marked)
    _check_header(table, header.row, layout)
    table.warn(
        [r for r, row in rows if _is_remark(row, columns)], None, "skipped as a remark or total"
    )
    for row, content in rows:
        if _is_remark(content, columns):
            continue
        if len(table.entries) == layout.most_rows:
            raise _too_many(grid, row, layout)
        table.entries.append(entry := Entry(row, {}, {}))
        if len(content) > len(columns):
            table.fault(row, None, f"has {len(content)} cells, but the header has {len(columns)}")
            continue
        padded = itertools.chain(content, itertools.repeat(""))
        for index, (column, cell) in enumerate(zip(columns, padded, strict=False)):
            if column.name:
                _read_cell(table, entry, column, cell, layout, grid.decimal_mark)
            elif cell != "":
                entry.info[column.title or f"column {index + 1}"] = cells.text(cell)
    return table


def _rows_below(header: Header, layout: Layout) -> list[Row]:
    """Without the repeats of the header that a printed list has."""
    below = (row for row in header.grid.rows if row[1] != header.titles)
    rows = list(itertools.islice(below, most := layout.most_rows + SAMPLED_ROWS))
    if len(rows) == most:
        raise _too_many(header.grid, rows[layout.most_rows][0], layout)
    return rows


def _too_many(grid: Grid, row: int, layout: Layout) -> InputError:
    return InputError(f"{grid.name}: row {row}: more than {layout.most_rows:,} {layout.what}")


def _is_remark(content: list[Any], columns: list[Column]) -> bool:
    """A total, or a lone text such as a heading."""
    filled = [cell for cell in content if cell != ""]
    if TOTAL.fullmatch(cells.text(filled[0]).rstrip(":")):
        return True
    for column, cell in zip(columns, content, strict=False):
        if cell != "" and re.fullmatch(r"\w+_(lat|lon)|pickup|dropoff|start", column.name or ""):
            return False
    return isinstance(filled[0], str) and bool(len(filled) == 1 or TOTAL.match(filled[0]))


def _check_header(table: Table, row: int, layout: Layout) -> None:
    absent = [name for name in layout.readers if name not in table.titles]
    labels = [column.name or column.title for column in table.columns]
    # Only a name of several words is unlikely to be near another by chance.
    likely = [name for name in absent if "_" in name or name in ("seats", "wheelchairs", "service")]
    likely = [name for name in likely if name not in layout.weak]
    for index, (title, name, _, is_declared) in enumerate(table.columns):
        if labels[index] and labels[index] in labels[:index]:
            table.fault(row, title, "stands twice in the header")
        elif not name and not is_declared and (meant := misspelt(title, likely)):
            cure = f'say --column "{title}={meant}", or --column "{title}=note"'
            table.fault(row, title, f"did you mean {meant}? Then rename it or {cure}")
    for name in layout.required:
        if name in absent and name[:-4] not in table.titles:
            cure = f'if it has another name, say --column "THAT NAME={name}"'
            table.fault(row, None, f"the header lacks the column {name}; {cure}")


def _read_cell(
    table: Table, entry: Entry, column: Column, cell: Any, layout: Layout, decimal_mark: str | None
) -> None:
    name = str(column.name)
    reader, is_required = layout.readers[name], {name, f"{name}_lat"} & set(layout.required)
    if cell == UNCALCULATED:
        cause = "its formula has no value; open the workbook and save it again"
        table.fault(entry.row, name, cause)
    elif cell == "" or (reader not in TEXTS and cells.text(cell).lower() in cells.NOTHING):
        if is_required:
            table.fault(entry.row, name, "is empty")
    elif reader is times.moment_or_period and "pickup" in layout.readers and is_will_call(cell):
        entry.values[WAITING] = True
    else:
        extras = [decimal_mark] * (reader in AMOUNTS)
        extras += [decimal_mark, column.unit] * (reader is times.duration)  # type: ignore[list-item]
        try:
            entry.values[name] = reader(cell if reader in TEXTS else cells.value_of(cell), *extras)
        except ValueError as error:
            table.fault(entry.row, name, f"{cells.text(cell)[:40]!r}: {error}")
