"""Choose among the sites that have an address's street and number, or its name.

A *site* is a house or a named place that a source, such as a map, knows. A map often has one
address many times, once for each business in the house. The rest of the address decides among the
sites: its town, its postcode, or the name of a shop in the building.

Texts are compared by their *keys*, which ignore case, accents and abbreviations (see `spelling`).
A word of the address is *explained* if it lies in a phrase that the site's own data have too. A
*doubt* is a text that tells the user why a match is uncertain.
"""

import functools
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import Floats, great_circles
from darpmip.office.addresses.abbreviations import COMPASS_POINTS, STREET_TYPES
from darpmip.office.addresses.sites import Finding, Site, ambiguous, not_found
from darpmip.office.addresses.spelling import Word, keys_of, phrases, spellings

MAX_METRES_EXACT = 50  # Another fitting site beyond this distance makes the match uncertain.
MAX_METRES_ROUGH = 250  # Sites that lie further apart are different places.
MAX_CODE_LETTERS = 2  # A word this short, such as "OH", is taken for a state or a country.
MAX_SITES_COMPARED = 500


class Rest(NamedTuple):
    """A Rest is what an address says besides its street and number, or besides its name."""

    before: Sequence[Word]
    after: Sequence[Word]
    # This is the comma-separated part of the address that has the street, counted from 0.
    street_part: int | None  # None if a name was matched, and no street


def choose(sites: Sequence[Site], rest: Rest, towns: Collection[str]) -> Finding:
    """Return the place that the sites stand for. `towns` has the keys of all the source's towns."""
    named_towns = {key for key in _phrase_keys(rest.after) if key in towns}
    in_town = [
        site
        for site in sites
        if not (named_towns and site.town) or named_towns & _keys(site.town, *site.areas)
    ]
    if not in_town:
        return not_found(distinct_places(sites), "is not found in that town")
    fitting = _best_fitting(in_town, rest)
    metres = _metres_between(fitting, fitting)
    # The medoid stands for all the fitting sites.
    centre = int(metres.sum(axis=1).argmin())
    spread = metres[centre].max()
    if spread > MAX_METRES_ROUGH:
        return ambiguous(distinct_places(fitting))
    site = fitting[centre]
    label = site.label
    if rest.street_part is not None:  # A house is not called after one of the businesses in it.
        for name in site.names:
            label = label.removeprefix(f"{name}, ")
    finding = Finding(site.point, label, site.doubt).doubted(_doubt_about(rest, fitting))
    if spread > MAX_METRES_EXACT:
        return finding.doubted(f"it is also known at a point {spread:.0f} m away")
    return finding


def distinct_places(sites: Sequence[Site]) -> list[Site]:
    """Return one site for each group of sites that lie close together."""
    kept: list[Site] = []
    for site in sites[:MAX_SITES_COMPARED]:
        if not kept or _metres_between([site], kept).min() > MAX_METRES_ROUGH:
            kept.append(site)
    if len(kept) == 1:  # The first site may lie between others that are far from each other.
        metres = _metres_between(sites, sites)
        if metres.max() > MAX_METRES_ROUGH:
            farthest_pair = divmod(int(metres.argmax()), metres.shape[1])
            return [sites[index] for index in farthest_pair]
    return kept


def _best_fitting(sites: list[Site], rest: Rest) -> list[Site]:
    """Return the sites that the rest of the address describes best, and their neighbours.

    A neighbour may fit worse only because the source lacks its postcode. So neighbours are left
    out only if the address names a business in the house.
    """
    words = [*rest.before, *rest.after]
    counts = [len(_explained(words, _context(site))) for site in sites]
    most = max(counts)
    best = [site for site, count in zip(sites, counts, strict=True) if count == most]
    if rest.street_part is not None and _explained(words, _keys(*best[0].names)):
        return best[:MAX_SITES_COMPARED]
    is_near = _metres_between(sites, best).min(axis=1) <= MAX_METRES_ROUGH
    return [site for site, near in zip(sites, is_near, strict=True) if near][:MAX_SITES_COMPARED]


def _doubt_about(rest: Rest, sites: list[Site]) -> str:
    """Return a doubt that quotes the suspicious words of the address, or "" if there are none.

    A word that the sites do not explain may name another town, or turn "Elm St" into "Old Elm St".
    Two kinds are harmless. A word that a comma sets off before the street names a house or a
    person. If the town or the postcode agrees, other words that commas set off are a district, a
    country or a remark.
    """
    context = set().union(*map(_context, sites))
    postcodes = _keys(*(site.postcode for site in sites))
    before = [word for word in rest.before if word.part == rest.street_part]
    doubtful = [before[index] for index in _unexplained(before, context)]

    confirmed = _explained(rest.after, postcodes | _keys(*(site.town for site in sites)))
    for index in _unexplained(rest.after, context):
        word = rest.after[index]
        is_qualifier = word.text in COMPASS_POINTS or word.text in STREET_TYPES
        is_qualifier |= rest.street_part is None and len(word.text) == 1  # as in "Clinic B"
        if word.kind == "number":
            # This may be another postcode, or the number that tells "Clinic 2" from "Clinic".
            is_postcode = any(key.isdigit() and len(key) == len(word.text) for key in postcodes)
            is_doubtful = is_postcode or (rest.street_part is None and len(word.text) < 4)
        elif confirmed and index > min(confirmed):  # The word follows the town or the postcode.
            is_doubtful = False
        elif word.part == rest.street_part or rest.street_part is None:
            # The word may belong to the name of the street or the place.
            is_doubtful = len(word.text) > MAX_CODE_LETTERS or (is_qualifier and index == 0)
        else:
            is_doubtful = len(word.text) > MAX_CODE_LETTERS and not confirmed
        if is_doubtful:
            doubtful.append(word)
    if not doubtful:
        return ""
    return f"{' '.join(word.text for word in doubtful)!r} is not confirmed"


def _context(site: Site) -> set[str]:
    """Return the keys of all that an address may rightly say about the site."""
    houses = (site.street, f"{site.street} {site.number}", f"{site.number} {site.street}")
    return _keys(site.town, site.postcode, *houses, *site.areas, *site.names)


def _keys(*texts: str) -> set[str]:
    return {key for text in texts for key in _keys_of_text(text)}


@functools.lru_cache(maxsize=4096)
def _keys_of_text(text: str) -> frozenset[str]:
    return frozenset(key for words in spellings(text) for key in keys_of(words))


def _phrase_keys(words: Sequence[Word]) -> set[str]:
    return {key for start, end in phrases(words) for key in keys_of(words[start:end])}


def _explained(words: Sequence[Word], keys: set[str]) -> set[int]:
    """Return the positions of the words that are in a phrase with one of the keys."""
    spans = (range(start, end) for start, end in phrases(words) if keys & keys_of(words[start:end]))
    return {index for span in spans for index in span}


def _unexplained(words: Sequence[Word], keys: set[str]) -> list[int]:
    """Return the positions of the words, other than flats, that are in no phrase with a key."""
    explained = _explained(words, keys)
    return [i for i, word in enumerate(words) if i not in explained and word.kind != "flat"]


def _metres_between(sites: Sequence[Site], others: Sequence[Site]) -> Floats:
    """Return the metres from each site (rows) to the first MAX_SITES_COMPARED `others`."""
    points = np.array([site.point for site in sites])
    other_points = np.array([site.point for site in others[:MAX_SITES_COMPARED]])
    return 1000 * great_circles(points[:, None], other_points)
