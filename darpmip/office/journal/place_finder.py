"""Finds the places that a caller names: among the day's trips, by coordinates or by address.

A *doubt* is a warning for the dispatcher that a place may not be the one that the caller means.
"""

import difflib
import re
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pydantic import Field

from darpmip.office.addresses.lookup import find_address
from darpmip.office.addresses.sites import Finding, not_found
from darpmip.office.addresses.sources import AddressSources
from darpmip.office.day.day import Day
from darpmip.office.day.new_trip import parse_point
from darpmip.office.day.sheet_notes import note_of
from darpmip.office.journal.added_places import AddedPlaces
from darpmip.office.roads.places import MAX_ROUNDING_METRES, Point, match, nearest
from darpmip.problem.errors import InputError
from darpmip.problem.fields import FrozenModel, Place
from darpmip.problem.travel import Travel

if TYPE_CHECKING:
    from darpmip.office.journal.road_paths import RoadPaths

MAX_CHOICES = 9
ONLY_NUMBERS = re.compile(r"([\W\d_]|(?<=[\d.])[eE](?=[-+]?\d))+")  # no letter but an exponent's
ADDRESS_WITH_POINT = re.compile(r"(?P<address>.*)\((?P<point> *-?[\d.]+ *, *-?[\d.]+ *)\)", re.S)


class UnclearPlaceError(InputError):
    """A text names no place, or several. Each of `choices` is a text that would name one."""

    def __init__(self, field: str, cause: str, choices: Sequence[str]) -> None:
        self.field = field
        self.summary = f"{field}: {cause}"
        self.choices = tuple(choices[:MAX_CHOICES])
        advice = (
            f"did you mean {' or '.join(map(repr, self.choices))}? Or" if choices else "you can"
        )
        super().__init__(f"{self.summary}; {advice} add its point, as in 1 Elm St (52.37,4.89)")


class FoundPlace(FrozenModel):
    """What an origin or a destination was taken for. Read it back to the caller."""

    address: str = Field(description="As the driver's sheet will have it; empty for a bare point.")
    point: tuple[float, float] | None = Field(description="The longitude and the latitude.")
    doubt: str = Field("", description="What had to be assumed, if anything.")

    def __str__(self) -> str:
        return "; ".join(filter(None, (self.address, self.doubt)))


class Journey(NamedTuple):
    """A Journey has the two ends of a caller's trip, in the order of origin and destination."""

    places: list[Place]  # as the instance writes them, once it has the `added` places
    found: list[FoundPlace]
    added: AddedPlaces | None


class PlaceFinder(NamedTuple):
    """A PlaceFinder knows where to look beyond the day's own places, if anywhere."""

    addresses: AddressSources | None = None
    roads: "RoadPaths | None" = None

    def journey(self, day: Day, origin: str, destination: str) -> Journey:
        """Find both ends of a trip, and the travel times for any end that the matrix lacks."""
        travel = day.instance.travel
        known = known_places(day)
        texts = {"origin": origin.strip(), "destination": destination.strip()}
        ends = [self._find(travel, known, field, text) for field, text in texts.items()]
        places = [_in_matrix(travel, place) for place, _ in ends]
        found = [each for _, each in ends]
        if places[0] == places[1]:
            raise InputError("destination: is the same place as the origin")
        # With a matrix, a place that is still a point and not an index has to be added to it.
        new = {at: field for field, at in zip(texts, places, strict=True) if isinstance(at, tuple)}
        if not (travel.coordinates and new):
            return Journey(places, found, None)
        if self.roads is None:
            cause = "the day's matrix has no travel times for this place; give --roads or --osrm"
            raise InputError(f"{next(iter(new.values()))}: {cause}")
        from darpmip.office.journal.road_paths import places_to_add

        added, doubts = places_to_add(self.roads, travel, new)
        for index, (point, doubt) in enumerate(zip(new, doubts, strict=True), added.first):
            end = places.index(point)
            places[end] = index
            doubt = "; ".join(filter(None, (found[end].doubt, doubt)))
            found[end] = found[end].model_copy(update={"doubt": doubt})
        return Journey(places, found, added)

    def place(self, day: Day, field: str, text: str) -> tuple[Place, FoundPlace]:
        """Find one end of a trip for a day whose matrix, if it has one, cannot grow."""
        travel = day.instance.travel
        place, found = self._find(travel, known_places(day), field, text.strip())
        if travel.coordinates and isinstance(place, tuple):
            (index,) = match("the instance's matrix", {place: field}, np.array(travel.coordinates))
            return int(index), found
        return place, found

    def _find(
        self, travel: Travel, known: dict[str, Place], field: str, text: str
    ) -> tuple[Place, FoundPlace]:
        """Return the place that `text` names. `field` is what an error message calls it.

        A part of a `known` address will do, if no other known address has that part.
        """
        if not text:
            raise InputError(f"{field}: is empty")

        def at(place: Place, address: str, doubt: str = "") -> tuple[Place, FoundPlace]:
            if isinstance(place, int) and (fault := travel.place_fault(place)):
                raise InputError(f"{field}: {fault}")
            return place, FoundPlace(address=address, point=travel.point(place), doubt=doubt)

        for address in known:
            if address.casefold() == text.casefold():
                return at(known[address], address)
        if parts := ADDRESS_WITH_POINT.fullmatch(text):
            return at(parse_point(travel, field, parts["point"]), parts["address"].strip())
        if ONLY_NUMBERS.fullmatch(text):
            is_index = travel.time and text.isdecimal()
            return at(int(text) if is_index else parse_point(travel, field, text), "")
        matches = [address for address in known if _has_words(address, text)]
        # A street alone may mean another house than the one that the day happens to have there.
        if len(matches) == 1 and _has_number(text) == _has_number(matches[0]):
            return at(known[matches[0]], matches[0])
        finding = self._look_up(travel, text)
        if finding.point and (finding.is_exact or not matches):
            address = text if finding.is_exact else f"{text} (taken for {finding.label})"
            return at(finding.point, address, finding.doubt)
        cause = f"fits {len(matches)} of the day's addresses" if matches else finding.doubt
        alike = difflib.get_close_matches(text, known)
        choices = matches or [*map(str, finding.candidates), *alike]
        raise UnclearPlaceError(field, f"{text!r} {cause}", choices)

    def _look_up(self, travel: Travel, address: str) -> Finding:
        if not (self.addresses and travel.is_geographic):
            return not_found()
        with _book_lock:
            return find_address(address, self.addresses)


_book_lock = threading.Lock()  # A look-up may add a row to the address book.


def known_places(day: Day) -> dict[str, Place]:
    """Return the places that the day's trips name, without any name that stands for two places."""
    places: dict[str, set[Place]] = {}
    for request in (*day.instance.requests, *day.waiting):
        for meaning, stop in (("origin", request.pickup), ("destination", request.dropoff)):
            if address := note_of(request.info, meaning):
                places.setdefault(address, set()).add(stop.at)
    return {address: found.pop() for address, found in sorted(places.items()) if len(found) == 1}


def _in_matrix(travel: Travel, place: int | Point) -> Place:
    """Return the index of a point that the matrix has, apart from rounding, or else the place."""
    if isinstance(place, int) or not travel.coordinates:
        return place
    (index,), (metres,) = nearest([place], np.array(travel.coordinates))
    return int(index) if metres <= MAX_ROUNDING_METRES else place


def _has_number(text: str) -> bool:
    return any(character.isdecimal() for character in text)


def _has_words(address: str, text: str) -> bool:
    """Tell whether each word of `text` begins a word of the address. A number must be whole."""
    words = address.casefold().replace(",", " ").split()
    return all(
        any(word == part if part[0].isdecimal() else word.startswith(part) for word in words)
        for part in text.casefold().replace(",", " ").split()
    )
