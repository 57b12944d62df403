"""Split an address that is one text, as in the address book, into street, number and town.

The result is a `Site`: a place whose position is known. A word's `part` counts the commas before
the word, so words with the same `part` have no comma between them.
"""

import itertools
from collections.abc import Sequence

from darpmip.office.addresses.abbreviations import COMPASS_POINTS, STREET_TYPES
from darpmip.office.addresses.house_numbers import number_at
from darpmip.office.addresses.sites import Site
from darpmip.office.addresses.spelling import Word, split_words
from darpmip.office.roads.places import Point


def site_from_text(address: str, point: Point) -> Site:
    """Return the site with this address. The whole text is also its name.

    The house number is the first number that has words beside it, and these are the street.
    """
    site = Site(point, label=address, names=(address,))
    words = [word for word in split_words(address) if word.kind != "flat"]
    for index, word in enumerate(words):
        typed = number_at(words, index)
        if typed is None:
            continue
        # The street stands before the number, as in "Hauptstrasse 12", or else after it.
        street = [each for each in words[:index] if each.part == word.part and each.kind == "word"]
        end = typed.end
        if not street:
            if words[end - 1].text in COMPASS_POINTS:  # as in "12 N Main St"
                end -= 1
            street = _leading_street(words[end:])
        if street:
            number = _text(words[index:end])
            rest = words[end:] if street[0] in words[:index] else words[end + len(street) :]
            parts = [list(part) for _, part in itertools.groupby(rest, lambda each: each.part)]
            towns = (_text([each for each in part if _may_be_town(each)]) for part in parts)
            return site._replace(
                street=_text(street),
                number=number,
                town=next(filter(None, towns), ""),
                areas=tuple(each.text for each in rest),
            )
    return site


def _leading_street(words: Sequence[Word]) -> list[Word]:
    """Return the words up to a comma or a number. A town after "Street" or the like is left out."""
    street = list(
        itertools.takewhile(lambda w: w.kind == "word" and w.part == words[0].part, words)
    )
    types = [index for index, word in enumerate(street) if index and word.text in STREET_TYPES]
    if not types:
        return street
    end = types[-1] + 1
    has_compass_point = end < len(street) and street[end].text in COMPASS_POINTS
    return street[: end + 1] if has_compass_point else street[:end]


def _may_be_town(word: Word) -> bool:
    """Tell whether the word is neither a number nor as short as a state's code, such as "OH"."""
    return word.kind == "word" and len(word.text) > 2


def _text(words: Sequence[Word]) -> str:
    return " ".join(word.text for word in words)
