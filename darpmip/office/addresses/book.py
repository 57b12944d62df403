"""Look an address up in the office's address book, a table of addresses with their coordinates.

The office writes some of its rows. The others record earlier look-ups on a map or a server. A
`Finding` is the result of a look-up, and its *doubt* says why the match is uncertain.
"""

import functools
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from darpmip.office.addresses.book_file import Entry, read_entries
from darpmip.office.addresses.free_text import site_from_text
from darpmip.office.addresses.gazetteer import Gazetteer
from darpmip.office.addresses.sites import Finding, Site, ambiguous
from darpmip.office.addresses.sources import file_for_additions
from darpmip.office.addresses.spelling import short_key, split_words

LOOKED_UP = ("map", "server")  # the sources of the rows that the office did not write


class AddressBook:
    """An AddressBook holds the rows of the file at `path`, which need not exist yet."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        files = dict.fromkeys([path, file_for_additions(path)])
        self.entries = [entry for file in files for entry in read_entries(file, encoding)]
        self._by_key: dict[str, list[Entry]] = defaultdict(list)
        for entry in self.entries:
            for key in {key_of(entry.address), key_of(entry.name)} - {""}:
                self._by_key[key].append(entry)

    def listed(self, address: str) -> Finding | None:
        """Return the place of the row with this address or name, word for word, or else None.

        If rows disagree, one that the office wrote wins over one that was looked up.
        """
        entries = [entry for entry in self._by_key.get(key_of(address), ()) if entry.point]
        entries = [entry for entry in entries if entry.source not in LOOKED_UP] or entries
        by_point = {entry.point: entry for entry in entries if entry.point}
        if len(by_point) > 1:
            rows = [
                Site(at, f"row {each.row} of the address book") for at, each in by_point.items()
            ]
            return ambiguous(rows)
        if not by_point:
            return None
        point, entry = by_point.popitem()
        label = entry.found_as or entry.address or entry.name
        return Finding(point, label, doubt=entry.check)

    def address_of(self, name: str) -> str | None:
        """Return the address of the name, if the book gives it one address and no coordinates."""
        entries = self._by_key.get(key_of(name), ())
        if any(entry.point and entry.source not in LOOKED_UP for entry in entries):
            return None
        addresses = {key_of(entry.address): entry.address for entry in entries}
        others = [address for key, address in addresses.items() if key not in ("", key_of(name))]
        return others[0] if len(others) == 1 else None

    def find(self, address: str) -> Finding:
        """Return the place of the row that has this address in some other spelling."""
        return self._gazetteer.find(address)

    def correction_of(self, finding: Finding, source: Gazetteer | None) -> Finding:
        """Return the finding, with the office's correction of that place's coordinates, if any.

        A correction is a row that was found under the same label, but has another point. Two
        places on a map may have one label. So if `source` is the map, the row's address must also
        lead to the finding's point on the map.
        """
        moved = {
            entry.point
            for entry in self.entries
            if entry.point not in (None, finding.point)
            and entry.found_as == finding.label
            and (source is None or source.find(entry.address).point == finding.point)
        }
        if finding.point is None or not moved:
            return finding
        if len(moved) > 1:
            return finding.doubted("the address book has it at several other points")
        return finding._replace(point=moved.pop())

    @functools.cached_property
    def _gazetteer(self) -> Gazetteer:
        return Gazetteer(site for entry in self.entries for site in _sites_of(entry))


def key_of(address: str) -> str:
    """Return a key that is the same for two texts that have the same words in the same order."""
    return short_key(split_words(address))


def _sites_of(entry: Entry) -> Sequence[Site]:
    if entry.point is None:
        return []
    site = site_from_text(entry.address or entry.name, entry.point)
    names = tuple(filter(None, (entry.name, entry.address)))
    return [site._replace(label=", ".join(names), names=names, doubt=entry.check)]
