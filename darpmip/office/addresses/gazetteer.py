"""Match the text of an address to the sites that a source knows.

The text is not parsed by any country's grammar. Every phrase in it is tried as the name of a known
street, and the number beside that phrase is the house. So the number may stand on either side.

A *site* is a house or a named place whose position is known. A match is *exact* if only the way of
writing differs. Otherwise it is *rough*, and its *doubt* tells the user what was assumed. A word's
`part` counts the commas before the word.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from darpmip.office.addresses.abbreviations import STREET_TYPES
from darpmip.office.addresses.choice import Rest, choose, distinct_places
from darpmip.office.addresses.house_numbers import (
    TypedNumber,
    houses_with,
    nearest_houses,
    number_at,
    numbers_beside,
)
from darpmip.office.addresses.name_index import NameIndex
from darpmip.office.addresses.sites import Finding, Site, best_of, not_found
from darpmip.office.addresses.spelling import Word, keys_of, phrases, spellings, split_words

MAX_WORDS = 30  # Further words of an address are ignored.


class _Reading(NamedTuple):
    """A _Reading takes the words from `start` to `end` of an address for its street."""

    start: int
    end: int
    streets: set[str]  # the ids of the streets that have this name
    numbers: list[TypedNumber]  # the possible house numbers beside the street, the likeliest first
    doubt: str  # empty if the words are exactly the street's name


class Gazetteer:
    """A Gazetteer is an index of sites, by street and by name.

    `streets` has further names, such as those in another language, by the name of each street. A
    street without houses is listed too, so that it is not taken for a misspelling of another. A
    source `is_complete` if it may be expected to have all the houses of a street, as a map does.
    """

    def __init__(
        self,
        sites: Iterable[Site],
        streets: Mapping[str, Iterable[str]] | None = None,
        is_complete: bool = False,
    ) -> None:
        self._is_complete = is_complete
        self._streets = NameIndex()
        self._names = NameIndex()
        self._houses: dict[str, list[Site]] = defaultdict(list)  # by the id of their street
        self._named: dict[str, list[Site]] = defaultdict(list)  # by the id of their name
        by_street = defaultdict(list)
        towns = set()
        for site in sites:
            towns.add(site.town)
            if site.street and site.number:
                by_street[site.street].append(site)
            for name in site.names:
                self._named[self._names.add(name)].append(site)
        for street, houses in by_street.items():
            # A map may put the name of a building before the street.
            self._houses[self._streets.add(street.rpartition(",")[2])] += houses
        for street, other_names in (streets or {}).items():
            street_id = self._streets.add(street)
            for name in other_names:
                self._streets.add(name, street_id)
        town_keys = (key for town in towns for words in spellings(town) for key in keys_of(words))
        self._towns = {key for key in town_keys if key.isalpha()}

    def find(self, address: str) -> Finding:
        """Return where the address is, or else the sites that come nearest to it."""
        words = split_words(address)[:MAX_WORDS]
        as_house = self._find_house([word for word in words if word.kind != "flat"])
        if as_house.is_exact:
            return as_house
        finding = best_of([as_house, self._find_name(words)])
        if finding.point is None and not finding.candidates:
            return not_found(self._similar_sites(words), finding.doubt)
        return finding

    def _find_house(self, words: list[Word]) -> Finding:
        """Return the house that the words name by its street and its number."""
        spans = [
            (start, end, numbers)
            for start, end in phrases(words)
            if (numbers := numbers_beside(words, start, end))
        ]
        readings = [
            _Reading(start, end, streets, numbers, doubt="")
            for start, end, numbers in spans
            if (streets := self._streets.exact(words[start:end]))
        ]
        if (finding := self._by_best_reading(words, readings)).is_exact:
            return finding
        # Try the other phrases as misspelt or shortened names of streets.
        exact_spans = [range(reading.start, reading.end) for reading in readings]
        for start, end, numbers in spans:
            is_known = any(start in span and end - 1 in span for span in exact_spans)
            # The "Elm" of "Elm Road" must not be completed to "Elm Street".
            goes_on = any(
                word.text in STREET_TYPES and word.part == words[start].part
                for word in (*words[start - 1 : start], *words[end : end + 1])
            )
            if not (is_known or goes_on):
                streets, doubt = self._streets.rough(words[start:end])
                if streets:
                    readings.append(_Reading(start, end, streets, numbers, doubt))
        return self._by_best_reading(words, readings)

    def _by_best_reading(self, words: list[Word], readings: list[_Reading]) -> Finding:
        """Return the house that the likeliest of the readings names."""
        if not readings:
            return not_found()

        def merit(reading: _Reading) -> tuple[bool, bool, int, int]:
            """Return a key that is greatest for the likeliest reading.

            That reading has no comma between street and number, and does not lie within another
            reading. Ties go to the shorter doubt, and then to the earlier words.
            """
            has_no_comma = words[reading.numbers[0].start].part == words[reading.start].part
            is_inner = any(
                other.start <= reading.start and reading.end <= other.end
                for other in readings
                if other is not reading
            )
            return has_no_comma, not is_inner, -len(reading.doubt), -reading.start

        reading = max(readings, key=merit)
        typed, *rivals = reading.numbers
        houses = [house for street in sorted(reading.streets) for house in self._houses[street]]
        fitting, doubt = houses_with(typed.number, houses, self._is_complete)
        if not fitting:
            cause = "is not found: its street is known, but not that number"
            return not_found(nearest_houses(typed.number, houses), cause)
        for rival in rivals:
            rival_houses, _ = houses_with(rival.number, houses, is_complete=True)
            if rival_houses:
                doubt = "either number could be the house"
        others = [
            (index, word)
            for index, word in enumerate(words)
            if not (typed.start <= index < typed.end or reading.start <= index < reading.end)
        ]
        rest = Rest(
            before=[word for index, word in others if index < reading.start],
            after=[word for index, word in others if index >= reading.end],
            street_part=words[reading.start].part,
        )
        return choose(fitting, rest, self._towns).doubted(doubt).doubted(reading.doubt)

    def _find_name(self, words: list[Word]) -> Finding:
        """Return the place with whose name the words begin.

        A rough name must reach to a comma or to the end. A shop or a station may be called after
        its street or its town, so the match of such a name gets a doubt.
        """
        for end in range(len(words), 0, -1):
            names, doubt = self._names.exact(words[:end]), ""
            is_whole = end == len(words) or words[end].part != words[end - 1].part
            is_street = self._streets.exact(words[:end])
            if is_street and number_at(words, end):  # This is a house, and no name.
                break
            if not names and is_whole and not is_street:
                names, doubt = self._names.rough(words[:end])
            if not names:
                continue
            sites = list(dict.fromkeys(s for name in sorted(names) for s in self._named[name]))
            rest = Rest(before=[], after=words[end:], street_part=None)
            finding = choose(sites, rest, self._towns)
            if is_street or keys_of(words[:end]) & self._towns:
                finding = finding.doubted("it is also the name of a street or a town")
            # "Central Dental Care" is not the place called "Central", but "Central Dayton" may be.
            if is_whole or finding.is_exact:
                return finding.doubted(doubt)
        return not_found()

    def _similar_sites(self, words: Sequence[Word]) -> list[Site]:
        """Return a site for each of the streets and names that are most like a part of the text."""
        numbers = (number_at(words, index) for index in range(len(words)))
        number = next((typed.number for typed in numbers if typed), None)
        scored = []
        for part in {word.part for word in words}:
            phrase = [word for word in words if word.part == part and word.kind == "word"]
            if keys_of(phrase) & self._towns:
                continue
            for score, street in self._streets.similar(phrase):
                scored += [(score, s) for s in nearest_houses(number, self._houses[street])[:1]]
            for score, name in self._names.similar(phrase):
                scored += [(score, site) for site in distinct_places(self._named[name])[:1]]
        scored.sort(key=lambda pair: -pair[0])
        return list(dict.fromkeys(site for _, site in scored))
