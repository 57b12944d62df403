"""Find the header row of the trips or the vehicles in a file.

Every sheet of a workbook is tried, and every delimiter of a CSV file. The header may stand below a
title, and may take two rows. `declared` is explained in `columns`.
"""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.office.sheets import cells
from darpmip.office.sheets.columns import Schema, canonical, identify_columns, place_of
from darpmip.office.sheets.grid import Grid
from darpmip.office.sheets.grid_reader import MAX_COLUMNS, read_grids
from darpmip.problem.errors import InputError

MAX_ROWS_SEARCHED = 50  # Empty rows do not count.


class Score(NamedTuple):
    """A Score says how well a row fits as a table's header. A greater score is better."""

    matches: int  # 0 if the row is no header, or else 1 + the number of required columns in it
    is_distinctive: bool  # False for a header of trips that could also be one of vehicles


class Header(NamedTuple):
    """A Header is a row of column titles, with the grid in which it was found."""

    grid: Grid  # Its rows go on below the header.
    row: int
    titles: list[Any]
    score: Score


class TableLocation(NamedTuple):
    """A TableLocation says where to look for a table."""

    path: Path
    sheet: str | None  # the sheet that the user has chosen, if any
    option: str  # the command-line option that chooses the sheet, for messages
    encoding: str | None


def find_header(
    location: TableLocation,
    schema: Schema,
    declared: Mapping[str, str],
    skipped_grid: str | None = None,
) -> Header | None:
    """Return the file's best header, or None. The grid named `skipped_grid` is not searched."""
    grids = read_grids(location.path, location.encoding)
    grids = [grid for grid in grids if grid.name != skipped_grid]
    if location.sheet is not None:
        grids = _chosen_sheet(grids, location)
    headers = [header for grid in grids if (header := _first_header(grid, schema, declared))]
    if not headers:
        return None
    best = max(headers, key=lambda header: (header.score, len(header.titles)))
    tied_sheets = [
        repr(header.grid.sheet)
        for header in headers
        if header.grid.sheet and header.score == best.score
    ]
    if len(tied_sheets) > 1:
        cause = f"the sheets {', '.join(tied_sheets)} each hold {schema.subject}"
        advice = f"pick one with {location.option} {tied_sheets[0]}"
        raise InputError(f"{location.path}: {cause}; {advice}")
    if len(best.titles) > MAX_COLUMNS:
        raise InputError(f"{best.grid.name}: row {best.row}: more than {MAX_COLUMNS} columns")
    return best


def _chosen_sheet(grids: list[Grid], location: TableLocation) -> list[Grid]:
    """Return the grids whose sheet has the name that the user chose, in any letter case."""
    wanted = str(location.sheet).strip().casefold()
    chosen = [grid for grid in grids if grid.sheet and grid.sheet.strip().casefold() == wanted]
    if chosen:
        return chosen
    names = ", ".join(repr(grid.sheet) for grid in grids if grid.sheet)
    cause = f"there is no sheet {location.sheet!r}, only {names}" if names else "it has no sheets"
    raise InputError(f"{location.path}: {location.option}: {cause}")


def _first_header(grid: Grid, schema: Schema, declared: Mapping[str, str]) -> Header | None:
    """Return the first row that is a header, alone or together with the row above it."""
    above: list[Any] = []
    for row, content in itertools.islice(grid.rows, MAX_ROWS_SEARCHED):
        candidates = [content, _join_rows(above, content)] if above else [content]
        headers = [
            Header(grid, row, titles, _score(titles, schema, declared)) for titles in candidates
        ]
        best = max(headers, key=lambda header: header.score)
        if best.score.matches and len(best.titles) > 1:
            return _with_second_row(best)
        above = content
    return None


def _with_second_row(header: Header) -> Header:
    """Join the next row to the header if that row has the titles `Lat` and `Lon`."""
    following = next(header.grid.rows, None)
    if following is None:
        return header
    row, content = following
    if {"lat", "lon"} <= set(map(canonical, content)):
        return header._replace(row=row, titles=_join_rows(header.titles, content))
    rows = itertools.chain([following], header.grid.rows)  # Put the row back.
    return header._replace(grid=header.grid._replace(rows=rows))


def _join_rows(above: Sequence[Any], below: Sequence[Any]) -> list[str]:
    """Return the titles of a header of two rows.

    `Pickup` over `Lat` and `Lon` gives `Pickup Lat` and `Pickup Lon`.
    """
    titles = []
    group = ""
    for top, bottom in itertools.zip_longest(above, below, fillvalue=""):
        group = cells.text(top) or group
        if top != "" and bottom in ("", top):  # The upper cell is a title by itself.
            titles.append(group)
            group = ""
        else:
            titles.append(f"{group} {cells.text(bottom)}".strip())
    return titles


def _score(titles: Sequence[Any], schema: Schema, declared: Mapping[str, str]) -> Score:
    columns = identify_columns(titles[: MAX_COLUMNS + 1], schema, declared)
    names = {column.name for column in columns}
    places = {name for name in names if f"{name}_lat" in schema.parsers}
    has_id = "id" in names
    # No cells have been seen yet, so a bare "Pickup" counts only in a row that has an id.
    if names.isdisjoint(schema.identifying) and not (places and has_id):
        return Score(matches=0, is_distinctive=False)
    required = [name for name in schema.required if name in names or place_of(name) in places]
    # "Start" and "End" can be a trip's stops, but are more often a vehicle's depots.
    could_be_vehicles = any(
        re.match("start|end", canonical(column.title))
        for column in columns
        if column.name in schema.identifying or (column.name and has_id)
    )
    return Score(
        matches=1 + len(required),
        is_distinctive=schema.subject != "trips" or not could_be_vehicles,
    )
