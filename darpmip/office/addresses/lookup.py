"""Look addresses up in the address book, on the map and on a server, in that order.

`find_address` looks up one address, and `find_addresses` those of a whole sheet. The result of a
look-up is a `Finding`, which has the point, and a *doubt* if the match is uncertain.
"""

import logging
from collections.abc import Iterable

from darpmip.office.addresses.book import AddressBook, key_of
from darpmip.office.addresses.book_file import Entry, add_entries
from darpmip.office.addresses.map_sites import read_gazetteer
from darpmip.office.addresses.nominatim import Nominatim
from darpmip.office.addresses.sites import Finding, best_of, not_found
from darpmip.office.addresses.sources import AddressSources, file_for_additions
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")


def find_address(address: str, sources: AddressSources) -> Finding:
    """Return where one address or name is, as `find_addresses` does."""
    return find_addresses([address], sources)[address]


def find_addresses(addresses: Iterable[str], sources: AddressSources) -> dict[str, Finding]:
    """Return a finding for each address, and add those from the map or the server to the book.

    An address that is ambiguous or not found has a finding without a point. An InputError means
    that a source cannot be used. What was found until then is still added to the book.
    """
    lookup = _Lookup(sources)
    try:
        return {address: lookup.find(address) for address in addresses}
    finally:
        lookup.save()


class _Lookup:
    """A _Lookup asks the sources, and remembers their answers until they are saved."""

    def __init__(self, sources: AddressSources) -> None:
        self._sources = sources
        self._book = AddressBook(sources.book, sources.encoding)
        self._server = Nominatim(sources.nominatim) if sources.nominatim else None
        self._has_asked_server = False
        self._findings: dict[str, Finding] = {}  # by the key of the address
        self._new_entries: list[Entry] = []

    def find(self, address: str) -> Finding:
        address = self._book.address_of(address) or address
        key = key_of(address)
        if not key:
            return not_found()
        if key not in self._findings:
            listed = self._book.listed(address)
            self._findings[key] = (
                listed._replace(source="book") if listed else self._search(address)
            )
        return self._findings[key]

    def _search(self, address: str) -> Finding:
        """Return the best finding for an address that the book does not have word for word."""
        in_book = self._book.find(address)._replace(source="book")
        gazetteer = read_gazetteer(self._sources.roads) if self._sources.roads else None
        on_map = gazetteer.find(address)._replace(source="map") if gazetteer else not_found()
        if in_book.is_exact:
            # The book may have only one of the map's Elm Streets, and the user may mean another.
            if on_map.is_ambiguous:
                return in_book.doubted("the map has several such places")
            return in_book
        findings = [on_map, in_book]  # Among equally good findings, the first wins.
        if self._server and not on_map.is_exact:
            findings.insert(1, self._ask(self._server, address))
        finding = best_of(findings)
        if finding.point and finding.source != "book":
            finding = self._book.correction_of(finding, gazetteer if finding is on_map else None)
            entry = Entry(address, finding.point, finding.source, finding.label, finding.doubt)
            self._new_entries.append(entry)
        return finding

    def _ask(self, server: Nominatim, address: str) -> Finding:
        if not self._has_asked_server:
            logger.info("Asking %s for the remaining addresses, one a second.", server.name)
            self._has_asked_server = True
        return server.find(address)._replace(source="server")

    def save(self) -> None:
        """Add the new findings to the book. If it cannot be written, the day is still planned."""
        if not self._new_entries:
            return
        path = file_for_additions(self._sources.book)
        try:
            add_entries(path, self._new_entries, self._sources.encoding)
        except InputError as error:
            logger.warning("%s. The addresses that were found are not kept.", error)
        else:
            count = len(self._new_entries)
            logger.info("%s: added %d address%s.", path, count, "es" * (count > 1))
