"""Find the columns of a table that hold addresses, and read the address of each place in a row.

An address stands in one column, or is spread over several such as `Pickup Street` and
`Pickup City`. These columns stay *notes*, which are texts that are passed on to the driver.
`located_tables` adds the coordinates.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from darpmip.office.sheets import cells
from darpmip.office.sheets.columns import Column, canonical
from darpmip.office.sheets.table_reader import RawTable
from darpmip.office.sheets.vocabulary import DEPOT, DROPOFF, ENDING, PICKUP, STREET_ADDRESS

# By the subject of a table, these are its places with the words that offices have for them.
PLACE_WORDS = {
    "trips": {"pickup": PICKUP, "dropoff": DROPOFF},
    "vehicles": {"start": DEPOT, "end": ENDING},
}
# These are the parts of an address, with the rest of their titles after the place's word.
PARTS = {
    "street": STREET_ADDRESS,
    "name": "((location|place|point|facility|site)( name)?)?",
    "number": "(house|street) (no|nr|num|number)|house",
    "town": "city|town|suburb|locality|municipality",
    "state": "state|province",
    "postcode": "(zip|post|postal)( ?code)?",
}
ONLY_COORDINATES = re.compile(r"[\d\s.,;°'\"()\[\]+\u2212-]*([NSEW][\d\s.,;°'\"()\[\]+-]*){0,2}")


class AddressColumns(NamedTuple):
    """AddressColumns says where a table has the address and the coordinates of one place."""

    place: str  # such as "pickup"
    parts: dict[str, int]  # the position of each part's column
    # These are the positions of the columns "lat" and "lon", and of "both", which has the whole
    # place in one cell. A column that the table lacks is left out.
    coordinates: dict[str, int]

    @property
    def main(self) -> int:
        """Return the position of the column that messages name."""
        positions = (self.coordinates.get("both"), self.parts.get("street"), self.parts.get("name"))
        return next(position for position in positions if position is not None)

    def address_in(self, content: Sequence[Any]) -> str:
        """Return the row's address, or "" if it has none, or has coordinates."""
        texts = {part: cell_text(content, position) for part, position in self.parts.items()}
        given = {axis: cell_text(content, position) for axis, position in self.coordinates.items()}
        if given.get("lat") or given.get("lon"):
            return ""
        first = given.get("both") or texts.get("street") or texts.get("name", "")
        if ONLY_COORDINATES.fullmatch(first) or cells.is_error(first):
            return ""
        house = f"{texts.get('number', '')} {first}".strip()
        further = (texts.get(part) for part in ("town", "state", "postcode"))
        return ", ".join(filter(None, (house, *further)))


def cell_text(content: Sequence[Any], position: int) -> str:
    """Return the text of a row's cell, or "" if it is missing or only a placeholder."""
    text = cells.text(content[position]) if position < len(content) else ""
    return "" if text.lower() in cells.PLACEHOLDERS else text


def find_address_columns(raw: RawTable) -> list[AddressColumns]:
    """Return the columns of each place that may have an address.

    A vehicle's end is optional, so earlier releases kept a text in `End` as a note. Without
    coordinate columns for the end, such a text is an address only if the start has none either.
    """
    words = PLACE_WORDS[raw.schema.subject]
    names = [column.name for column in raw.columns]
    parts = _parts_by_place(raw.columns, words)
    found: list[AddressColumns] = []
    for place in words:
        wanted = {"lat": f"{place}_lat", "lon": f"{place}_lon", "both": place}
        coordinates = {axis: names.index(name) for axis, name in wanted.items() if name in names}
        if ("lat" in coordinates) != ("lon" in coordinates):
            continue  # The header is at fault.
        has_address = "both" in coordinates or parts[place].keys() & {"street", "name"}
        follows_start = place == "end" and found and not found[0].coordinates
        if has_address and (coordinates or raw.schema.requires(place) or follows_start):
            found.append(AddressColumns(place, parts[place], coordinates))
    return found


def _parts_by_place(columns: list[Column], words: dict[str, str]) -> dict[str, dict[str, int]]:
    """Return the positions of the notes that are parts of each place's address.

    A bare title such as `City` belongs to the place on its left, or else to a vehicle's start.
    """
    parts: dict[str, dict[str, int]] = {place: {} for place in words}
    current = "start" if "start" in words else None  # the place that a bare title belongs to
    for position, column in enumerate(columns):
        title = canonical(column.title)
        owner, rest = None, title
        for place, word in words.items():
            if match := re.fullmatch(f"{word}(?: (?P<rest>.*))?", title):
                owner, rest = place, match["rest"] or ""
        if column.name in words:
            current = column.name
        if column.name or column.is_declared or not title:
            continue
        part = next((part for part, pattern in PARTS.items() if re.fullmatch(pattern, rest)), None)
        current = owner if owner and part else current
        if part and current:
            parts[current].setdefault(part, position)
    return parts
