"""Read the file of an address book, and add rows to it. docs/addresses.md describes its format.

The office owns the file. So rows are only added at its end, in the encoding, the delimiter and the
order of columns that it has, and no row that is there is ever changed.
"""

import codecs
import csv
import io
import itertools
import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from anyascii import anyascii

from darpmip.io.files import NotUnicode, encoding_of, read_bytes, require_writable, write_bytes
from darpmip.io.text_tables import FORMULA_STARTS, xml_safe
from darpmip.office.roads.places import Point
from darpmip.office.sheets import cells
from darpmip.office.sheets.columns import UNIT_SUFFIX, canonical
from darpmip.office.sheets.grid import Grid
from darpmip.office.sheets.grid_reader import END_OF_FILE_MARK, read_grids
from darpmip.problem.errors import InputError

FORMAT = "darpmip-addresses/1"
WRITTEN_COLUMNS = ("address", "lat", "lon", "source", "found_as", "check")
# By each column's name, this is a pattern for its titles in their canonical form.
TITLES = {
    "address": "(full |street )?address(es)?|place|location|adres|adresse",
    "name": "((place|location|site) )?name|alias",
    "lat": "(gps )?lat",
    "lon": "(gps )?lon",
    "coordinates": "coordinates|coords|gps|position|lat ?lon",
    "source": "source",
    "found_as": "found ?as",
    "check": "check",
}
MAX_ROWS_SEARCHED = 50  # The header must be among this many rows at the top.
# Python's "utf-16" would write the byte order of this machine, and not that of the file.
ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}

_writing = threading.Lock()


class Entry(NamedTuple):
    """An Entry is a row of the address book. Its texts are empty where the cells are."""

    address: str
    point: Point | None
    source: str = ""  # where darpmip found it
    found_as: str = ""  # what that source calls it
    check: str = ""  # why the match is uncertain, until the office empties the cell
    name: str = ""
    row: int = 0


class _Header(NamedTuple):
    """A _Header is the row of titles in an address book."""

    grid: Grid  # Its iterator `rows` stands at the first row below the header.
    row: int
    titles: list[Any]
    columns: dict[str, int]  # the position of each known column, by its name


def read_entries(path: Path, encoding: str | None) -> list[Entry]:
    """Return the rows of a book, or raise one InputError with all its faults.

    A file that is missing or empty is a book without rows.
    """
    if _is_new(path):
        return []
    header = _find_header(path, encoding)
    entries = []
    faults = []
    for row, content in header.grid.rows:
        if content == header.titles:
            continue
        try:
            entries.append(_read_entry(header, row, content))
        except ValueError as error:
            faults.append(f"row {row}{error}")
    if faults:
        raise InputError.listing(header.grid.name, faults)
    return entries


def add_entries(path: Path, entries: Sequence[Entry], encoding: str | None) -> None:
    """Add rows to a book in CSV, which is made if it is missing.

    The file is read again first, since the office may have saved it during the look-ups.
    """
    with _writing:
        require_writable(path)
        if _is_new(path):
            # Excel needs the byte-order mark to read the file as UTF-8.
            write_bytes(path, f"\ufeff{FORMAT}\n{','.join(WRITTEN_COLUMNS)}\n".encode())
        header = _find_header(path, encoding)
        old_bytes = read_bytes(path)
        codec = _codec_of(old_bytes, path, encoding)
        old_text = old_bytes.decode(codec).removesuffix(END_OF_FILE_MARK)
        lines = list(io.StringIO(old_text, newline=""))
        # The new rows get the line ending of the first line.
        newline = lines[0][len(lines[0].rstrip("\r\n")) :] or "\n"
        if not lines[-1].endswith(("\r", "\n")):
            lines[-1] += newline
        columns = _complete_header(lines, header)

        added = io.StringIO()
        writer = csv.writer(added, delimiter=str(header.grid.delimiter), lineterminator=newline)
        for entry in entries:
            content = [""] * (max(columns.values()) + 1)
            for name, text in _cells_of(entry, header.grid.decimal_mark or ".").items():
                if name in columns:
                    content[columns[name]] = _encodable(text, codec)
            writer.writerow(content)
        write_bytes(path, ("".join(lines) + added.getvalue()).encode(codec))


def _is_new(path: Path) -> bool:
    return not path.exists() or (path.is_file() and path.stat().st_size == 0)


def _find_header(path: Path, encoding: str | None) -> _Header:
    """Return the first row that has titles for an address and a position, in any of the grids.

    A workbook may hold the vehicles too, so a sheet with "address" in its name is tried first.
    """
    grids = read_grids(path, encoding)
    for grid in sorted(grids, key=lambda grid: not re.search("(?i)add?res", grid.sheet or "")):
        for row, content in itertools.islice(grid.rows, MAX_ROWS_SEARCHED):
            version = re.match(r"darpmip-addresses/\d+", cells.text(content[0]))
            if version and version[0] != FORMAT:
                raise InputError(f"{path}: row {row}: expected {FORMAT}, not {version[0]}")
            titles = [UNIT_SUFFIX.sub("", canonical(title)) for title in content]
            positions = {
                name: [index for index, title in enumerate(titles) if re.fullmatch(pattern, title)]
                for name, pattern in TITLES.items()
            }
            columns = {name: found[0] for name, found in positions.items() if found}
            has_position = "coordinates" in columns or {"lat", "lon"} <= columns.keys()
            if has_position and columns.keys() & {"address", "name"}:
                if repeated := [name for name, found in positions.items() if len(found) > 1]:
                    cause = f"several columns could be {repeated[0]}; rename all but one"
                    raise InputError(f"{grid.name}: row {row}: {cause}")
                return _Header(grid, row, content, columns)
    raise InputError(f"{path}: is no address book: found no header row with address, lat and lon")


def _read_entry(header: _Header, row: int, content: list[Any]) -> Entry:
    """Return a row's entry, or raise a ValueError whose message goes on from "row 7"."""
    if len(content) > len(header.titles):
        cause = f"has {len(content)} cells, but the header has {len(header.titles)}"
        raise ValueError(f": {cause}; an address with a comma needs quotation marks")
    filled = {
        name: content[index]
        for name, index in header.columns.items()
        if index < len(content)
        and cells.text(content[index]).lower() not in ("", *cells.PLACEHOLDERS)
    }

    def parsed(name: str, parser: Any) -> Any:
        where = f", column {cells.text(header.titles[header.columns[name]])}"
        if name not in filled:
            raise ValueError(f"{where}: is empty, but the other coordinate is not")
        try:
            return parser(cells.value_of(filled[name]))
        except ValueError as error:
            quoted = cells.text(filled[name])[: cells.MAX_QUOTED_LENGTH]
            raise ValueError(f"{where}: {quoted!r}: {error}") from None

    point = None
    if filled.keys() & {"lat", "lon"} and {"lat", "lon"} <= header.columns.keys():
        point = parsed("lon", cells.longitude), parsed("lat", cells.latitude)
    elif "coordinates" in filled:
        latitude, longitude = parsed("coordinates", cells.place)
        point = longitude, latitude
    if point == (0, 0):
        raise ValueError(": 0, 0 is no address; leave the cells empty if the place is not known")
    if point and not filled.keys() & {"address", "name"}:
        raise ValueError(": has coordinates, but no address and no name")
    texts = {
        name: _without_apostrophe(cells.text(filled.get(name, "")))
        for name in ("address", "source", "found_as", "check", "name")
    }
    return Entry(point=point, row=row, **texts)


def _as_text(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would take for a formula."""
    return xml_safe(f"'{text}" if text.startswith(FORMULA_STARTS) else text)


def _without_apostrophe(text: str) -> str:
    """Remove the apostrophe that `_as_text` has added."""
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def _codec_of(file_bytes: bytes, path: Path, encoding: str | None) -> str:
    """Return the codec that turns the file into text and back, with its byte-order mark."""
    for mark, codec in ENCODING_OF_MARK.items():
        if file_bytes.startswith(mark):
            return codec
    try:
        return encoding_of(file_bytes, path, encoding).removesuffix("-sig")
    except NotUnicode:
        return "cp1252"


def _complete_header(lines: list[str], header: _Header) -> dict[str, int]:
    """Add the titles that new rows need to the header in `lines`, which is changed in place.

    Return the position of each known column, old or new, by its name.
    """
    delimiter = str(header.grid.delimiter)
    columns = dict(header.columns)
    missing = [name for name in WRITTEN_COLUMNS if name not in columns]
    if "coordinates" in columns:
        missing = [name for name in missing if name not in ("lat", "lon")]
    if missing:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        width = len(next(itertools.islice(reader, header.row - 1, None)))
        columns |= {name: width + index for index, name in enumerate(missing)}
        line = lines[reader.line_num - 1]
        titles = line.rstrip("\r\n")
        lines[reader.line_num - 1] = delimiter.join([titles, *missing]) + line[len(titles) :]
    return columns


def _cells_of(entry: Entry, decimal_mark: str) -> dict[str, str]:
    """Return the cells of a new row, by the name of their column."""
    longitude, latitude = entry.point or (0, 0)
    texts = {name: getattr(entry, name) for name in ("address", "source", "found_as", "check")}
    return {name: _as_text(re.sub(r"\s*\n\s*", ", ", text)) for name, text in texts.items()} | {
        "lat": repr(latitude).replace(".", decimal_mark),
        "lon": repr(longitude).replace(".", decimal_mark),
        "coordinates": f"{latitude:.6f} {longitude:.6f}",
    }


def _encodable(text: str, codec: str) -> str:
    """Return the text, in ASCII if the codec lacks a letter. Look-ups compare in ASCII anyway."""
    try:
        text.encode(codec)
    except UnicodeError:
        return _as_text(anyascii(text))
    return text
