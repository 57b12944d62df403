"""Finds a table in a file: its sheet, its delimiter and its header."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.office.sheets import cells
from darpmip.office.sheets.grid import MAX_COLUMNS, grids
from darpmip.office.sheets.headers import Layout, canonical, understand
from darpmip.office.sheets.rows import Grid
from darpmip.problem.errors import InputError

HEADER_WITHIN = 50  # rows that are not empty


class Header(NamedTuple):
    grid: Grid  # read up to the header
    row: int
    titles: list[Any]
    merit: tuple[int, bool]


class Where(NamedTuple):
    path: Path
    sheet: str | None
    option: str  # that picks the sheet
    encoding: str | None


def find_header(
    where: Where, layout: Layout, declared: Mapping[str, str], taken: str | None = None
) -> Header | None:
    """None if there is none anywhere, but for the grid whose name is `taken`."""
    candidates = [grid for grid in grids(where.path, where.encoding) if grid.name != taken]
    if where.sheet is not None:
        candidates = _named(candidates, where)
    found = [header for grid in candidates if (header := _header(grid, layout, declared))]
    if not found:
        return None
    best = max(found, key=lambda header: (header.merit, len(header.titles)))
    equals = [repr(h.grid.sheet) for h in found if h.grid.sheet and h.merit == best.merit]
    if equals[1:]:
        cause = f"the sheets {', '.join(equals)} each hold {layout.what}"
        raise InputError(f"{where.path}: {cause}; pick one with {where.option} {equals[0]}")
    if len(best.titles) > MAX_COLUMNS:
        raise InputError(f"{best.grid.name}: row {best.row}: more than {MAX_COLUMNS} columns")
    return best


def _named(sheets: list[Grid], where: Where) -> list[Grid]:
    wanted = str(where.sheet).strip().casefold()
    if chosen := [g for g in sheets if g.sheet and g.sheet.strip().casefold() == wanted]:
        return chosen
    names = ", ".join(repr(grid.sheet) for grid in sheets if grid.sheet)
    cause = f"there is no sheet {where.sheet!r}, only {names}" if names else "it has no sheets"
    raise InputError(f"{where.path}: {where.option}: {cause}")


def _header(grid: Grid, layout: Layout, declared: Mapping[str, str]) -> Header | None:
    above: list[Any] = []
    for row, content in itertools.islice(grid.rows, HEADER_WITHIN):
        readings = [content, _under(above, content)] if above else [content]
        merit, titles = max(
            ((_merit(t, layout, declared), t) for t in readings), key=lambda m: m[0]
        )
        if merit[0] and len(titles) > 1:
            return _with_second_row(Header(grid, row, titles, merit))
        above = content
    return None


def _with_second_row(header: Header) -> Header:
    """`Pickup` can be a column of its own, or stand over `Lat` and `Lon`."""
    following = list(itertools.islice(header.grid.rows, 1))
    for row, content in following:
        if {"lat", "lon"} <= set(map(canonical, content)):
            return header._replace(row=row, titles=_under(header.titles, content))
    rows = itertools.chain(following, header.grid.rows)
    return header._replace(grid=header.grid._replace(rows=rows))


def _under(above: Sequence[Any], below: Sequence[Any]) -> list[str]:
    """A header of two rows, such as `Pickup` over `Lat` and `Lon`."""
    titles, group = [], ""
    for top, bottom in itertools.zip_longest(above, below, fillvalue=""):
        group = cells.text(top) or group
        is_single = top != "" and bottom in ("", top)
        titles.append(group if is_single else f"{group} {cells.text(bottom)}".strip())
        group = "" if is_single else group
    return titles


def _merit(titles: Sequence[Any], layout: Layout, declared: Mapping[str, str]) -> tuple[int, bool]:
    """How many of the required columns it has, and whether it could not be the other table's."""
    columns = understand(titles[: MAX_COLUMNS + 1], layout, declared)
    # Without cells to go by, a bare "Pickup" counts only beside an id.
    names = {column.name for column in columns}
    telling = [c for c in columns if c.name in layout.telltales or (c.name and "id" in names)]
    places = {name for name in names if f"{name}_lat" in layout.readers}
    if not names & set(layout.telltales) and not (places and "id" in names):
        return 0, False
    has = [name for name in layout.required if name in names or name[:-4] in places]
    shared = [c for c in telling if re.match("start|end", canonical(c.title))]
    return 1 + len(has), layout.what != "trips" or not shared
