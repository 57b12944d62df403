"""Finds the header in a grid, and reads the rows below it into values and faults."""

import contextlib
import difflib
import itertools
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.sheets import cells
from darpmip.io.sheets.grid import MOST_COLUMNS, UNCALCULATED, Grid, Row, grids
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

HEADER_WITHIN = 50  # rows that are not empty
SYNONYMS = {
    "latitude": "lat",
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
    "wheelchair": "wheelchairs",
}


class Layout(NamedTuple):
    what: str
    readers: Mapping[str, Any]  # functions of a cell
    required: tuple[str, ...]
    telltales: tuple[str, ...]  # a header has at least one of these
    most_rows: int


class Entry(NamedTuple):
    """One row: the known columns that are filled in, and the other columns as text."""

    row: int
    values: dict[str, Any]
    info: dict[str, str]


@dataclass
class Table:
    name: str
    titles: dict[str, str]  # of the known columns, as written
    entries: list[Entry] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)

    def fault(self, row: int, column: str | None, cause: str) -> None:
        where = f", column {self.titles.get(column, column)}" if column else ""
        self.faults.append((row, f"{self.name}: row {row}{where}: {cause}"))


def canonical(title: Any) -> str:
    """`Pick-up Latitude` and `pickupLat` are both `pickup_lat`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(title)).casefold()
    name = "_".join(SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", spaced))
    return name.replace("pick_up", "pickup").replace("drop_off", "dropoff")


def read_table(path: Path, layout: Layout, encoding: str | None) -> Table | None:
    """None if the file has no such header anywhere."""
    found = [(header, grid) for grid in grids(path, encoding) if (header := _header(grid, layout))]
    if not found:
        return None
    if len(found) > 1 and found[0][1].delimiter is None:
        sheets = " and ".join(grid.name for _, grid in found)
        raise InputError(f"{sheets}: each holds {layout.what}; keep one, or save it as CSV")
    (row, titles), grid = max(found, key=lambda pair: len(pair[0][1]))
    if len(titles) > MOST_COLUMNS:
        raise InputError(f"{grid.name}: row {row}: more than {MOST_COLUMNS} columns")

    known = {name.replace("_", ""): name for name in layout.readers}
    names = [known.get(canonical(title).replace("_", "")) for title in titles]
    table = Table(grid.name, {n: cells.text(t) for n, t in zip(names, titles, strict=True) if n})
    _check_header(table, row, titles, names, layout)
    decimal_mark = {",": ".", ";": ","}.get(grid.delimiter or "")
    for row, content in grid.rows:
        if len(table.entries) == layout.most_rows:
            raise InputError(
                f"{grid.name}: row {row}: more than {layout.most_rows:,} {layout.what}"
            )
        table.entries.append(entry := Entry(row, {}, {}))
        if len(content) > len(titles):
            table.fault(row, None, f"has {len(content)} cells, but the header has {len(titles)}")
            continue
        for index, (name, cell) in enumerate(itertools.zip_longest(names, content, fillvalue="")):
            if name:
                _read_cell(table, entry, name, cell, layout, decimal_mark)
            elif cell != "":
                entry.info[cells.text(titles[index]) or f"column {index + 1}"] = cells.text(cell)
    _warn_of_unused_times(table)
    return table


def _header(grid: Grid, layout: Layout) -> Row | None:
    telltales = {name.replace("_", "") for name in layout.telltales}
    for row, content in itertools.islice(grid.rows, HEADER_WITHIN):
        names = {canonical(cell).replace("_", "") for cell in content[: MOST_COLUMNS + 1]}
        if len(content) > 1 and names & telltales:
            return row, content
    return None


def _check_header(
    table: Table, row: int, titles: list[Any], names: list[str | None], layout: Layout
) -> None:
    absent = [name for name in layout.readers if name not in names]
    labels = [name or cells.text(title) for name, title in zip(names, titles, strict=True)]
    for index, (name, title) in enumerate(zip(names, titles, strict=True)):
        if labels[index] and labels[index] in labels[:index]:
            table.fault(row, str(title), "stands twice in the header")
        elif name is None and (meant := _misspelt(canonical(title), absent)):
            table.fault(row, str(title), f"did you mean {meant}? If not, name it less like that")
    for name in layout.required:
        if name in absent:
            table.fault(row, None, f"the header lacks the column {name}")


def _misspelt(name: str, absent: list[str]) -> str | None:
    """Such a column must not pass for a note, or its limits would be dropped in silence."""
    with_unit = re.sub(r"_(min|mins|minutes|time|s|sec|seconds|h|hours)$", "", name)
    return next(iter(difflib.get_close_matches(with_unit, absent, n=1, cutoff=0.87)), None)


def _read_cell(
    table: Table, entry: Entry, name: str, cell: Any, layout: Layout, decimal_mark: str | None
) -> None:
    reader = layout.readers[name]
    if cell == UNCALCULATED:
        table.fault(
            entry.row, name, "its formula has no value; open the workbook and save it again"
        )
    elif cell != "":
        try:
            marked = reader in (cells.amount, cells.duration)
            entry.values[name] = reader(cell, decimal_mark) if marked else reader(cell)
        except ValueError as error:
            table.fault(entry.row, name, f"{cells.text(cell)[:40]!r}: {error}")
    elif name in layout.required:
        table.fault(entry.row, name, "is empty")


def _warn_of_unused_times(table: Table) -> None:
    for title in dict.fromkeys(title for entry in table.entries for title in entry.info):
        with contextlib.suppress(ValueError):
            for entry in table.entries:
                cells.moment(entry.info.get(title, "0:00"))
            logger.warning("%s: the times in column %r are only a note.", table.name, title)
