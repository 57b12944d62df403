"""Find the street or the place that a phrase names, even if the phrase is a little wrong.

Typos are counted by the edit distance with transpositions, which the library RapidFuzz computes.

A *key* is a name's words run together, in a form that ignores case and accents (see `spelling`). A
*mark* is a word that tells similar names apart, as "Ct", "North", "5" and "B" do. A *stem* is the
key of a name without its types of street and its compass points.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from darpmip.office.addresses.abbreviations import COMPASS_POINTS, SHORT_FORMS, STREET_TYPES
from darpmip.office.addresses.spelling import Word, keys_of, long_key, short_key, spellings

QUALIFIERS = STREET_TYPES | COMPASS_POINTS
MIN_LETTERS_FOR_ONE_TYPO = 6
MIN_LETTERS_FOR_TWO_TYPOS = 14
MIN_SIMILARITY = 60  # in percent, for a name to be suggested


class NameIndex:
    """A NameIndex holds the names of things. Each thing is known by an id, which is a text."""

    def __init__(self) -> None:
        self._ids: dict[str, set[str]] = defaultdict(set)  # by each key of each name
        self._words: dict[str, list[Word]] = {}  # of the name, by each of its keys
        self._keys_by_stem: dict[str, set[str]] = defaultdict(set)

    def add(self, name: str, thing: str | None = None) -> str:
        """Add a name of the thing with this id, or of a thing of its own. Return the id."""
        for words in spellings(name):
            thing = thing or short_key(words)
            for key in keys_of(words):
                self._ids[key].add(thing)
                self._words[key] = words
            self._keys_by_stem[_stem(words)].add(long_key(words))
        return thing or ""

    def exact(self, words: Sequence[Word]) -> set[str]:
        """Return the ids of the things that have this name."""
        return {thing for key in keys_of(words) for thing in self._ids.get(key, ())}

    def rough(self, words: Sequence[Word]) -> tuple[set[str], str]:
        """Return the ids of the things that the words nearly name, and how the words differ."""
        for keys, doubt in (
            (self._completions(words), "a part of the name is left out"),
            (self._corrections(words), "the spelling differs"),
        ):
            if things := {thing for key in keys for thing in self._ids[key]}:
                return things, doubt
        return set(), ""

    def similar(self, words: Sequence[Word]) -> list[tuple[float, str]]:
        """Return the similarity and the id of the few things whose names are most like this."""
        found = process.extract(
            long_key(words), self._ids.keys(), scorer=fuzz.ratio, score_cutoff=MIN_SIMILARITY
        )
        return [(score, thing) for key, score, _ in found for thing in sorted(self._ids[key])]

    def _completions(self, words: Sequence[Word]) -> Iterator[str]:
        """Yield the keys of the names that complete the words.

        "Elm" may be "North Elm Street", and a word that ends in a dot may go on.
        """
        if stem := _stem(words):
            for key in self._keys_by_stem.get(stem, ()):
                if _marks(words) <= _marks(self._words[key]):
                    yield key
        is_cut = [word.has_dot and word.text not in SHORT_FORMS for word in words]
        if any(is_cut) and len(long_key(words)) >= MIN_LETTERS_FOR_ONE_TYPO:
            pieces = (word.text + "[a-z]*" * cut for word, cut in zip(words, is_cut, strict=True))
            yield from filter(re.compile("".join(pieces)).fullmatch, self._ids)

    def _corrections(self, words: Sequence[Word]) -> Iterator[str]:
        """Yield the keys of the names that differ from the words by the fewest typos."""
        letters = len(long_key(words))
        # This is 0, 1 or 2, since each threshold that is reached allows one more.
        max_typos = (letters >= MIN_LETTERS_FOR_ONE_TYPO) + (letters >= MIN_LETTERS_FOR_TWO_TYPOS)
        found = [
            (typos, key)
            for typed in keys_of(words)
            for key, typos, _ in process.extract(
                typed, self._ids.keys(), scorer=OSA.distance, score_cutoff=max_typos, limit=None
            )
            if _may_be_typo(words, self._words[key])
        ]
        fewest = min((typos for typos, _ in found), default=0)
        yield from (key for typos, key in found if typos == fewest)


def _is_mark(word: Word) -> bool:
    """Tell whether a word is a type of street, a compass point, a number or a single letter."""
    return word.text in QUALIFIERS or len(word.text) == 1 or not word.short.isalpha()


def _marks(words: Sequence[Word]) -> set[str]:
    return {word.short for word in words if _is_mark(word)}


def _stem(words: Sequence[Word]) -> str:
    """Return the key of a name without its types of street and its compass points."""
    kept = [word for word in words if word.text not in QUALIFIERS]
    return short_key(kept)


def _may_be_typo(typed: Sequence[Word], name: Sequence[Word]) -> bool:
    """Tell whether the typed words have the marks of the name. "Elm Ct" is no typo for "Elm St".

    A mark that is written out may itself have one typo, as in "Elm Stret".
    """
    if _marks(typed) == _marks(name):
        return True
    unmatched = [word for word in name if _is_mark(word) and word.short not in _marks(typed)]
    return _marks(typed) < _marks(name) and all(
        len(mark.text) > 3 and any(OSA.distance(mark.text, word.text) == 1 for word in typed)
        for mark in unmatched
    )
