"""Split an address into words, and give phrases keys that do not depend on how they are written.

A *phrase* is a run of words. Its *key* is a text by which it is compared with other phrases. Letter
case, accents, punctuation, spaces and the usual abbreviations make no difference to a key.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from anyascii import anyascii

from darpmip.office.addresses.abbreviations import ENDINGS, FLAT_WORDS, FLOOR_WORDS, SHORT_FORMS

MAX_LENGTH = 300  # the characters of an address that are read
MAX_PHRASE_WORDS = 8
# A `flat` is any place within a building: "apt 4", the Finnish "as4", "#4", "2nd floor", or the
# Finnish staircase "B-rappu". A `filler` only announces a number, as in "No. 5".
TOKEN = re.compile(
    rf"""(?P<flat>\b(?:{FLAT_WORDS})\b\.?\ ?\#?\ ?(?:\d+-?[a-z]?|[a-z]-?\d*)\b
        | \b(?:apt|as|flat|unit)\d+[a-z]?\b
        | (?<=.)\#\ ?\w+
        | \d+(?:st|nd|rd|th|\.)\ ?(?:{FLOOR_WORDS})\b
        | \b[a-z][ -](?:rappu|porras)\b)
    | (?P<filler>\b(?:no|nr|nro|number)\.?\ ?(?=\d))
    | (?P<ordinal>\d+)(?:st|nd|rd|th)\b
    | (?P<number>\d+(?:[a-z](?![a-z]))?(?:\ ?[-/]\ ?\d+(?:[a-z](?![a-z]))?)*)
    | (?P<word>[a-z]+)(?P<dot>\.)?
    | (?P<comma>[,;()\n]|\ -\ )""",
    re.VERBOSE,
)
ENDING = re.compile(f"({'|'.join(ENDINGS)})$")
# People whose keyboard lacks these letters often write each as two letters.
DIGRAPHS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})


class Word(NamedTuple):
    """A Word is a piece of an address, in lower case and in ASCII."""

    text: str
    kind: Literal["word", "number", "flat"]  # An ordinal such as "5th" is the word "5".
    part: int  # the number of commas and the like before it
    has_dot: bool = False

    @property
    def short(self) -> str:
        return SHORT_FORMS.get(self.text, self.text)


def split_words(text: str) -> list[Word]:
    """Return the words of a text. A flat, such as "Apt. 4" or "2nd floor", is one word."""
    plain = anyascii(text[:MAX_LENGTH].replace("°", "o").replace("\u00b4", "")).lower()
    plain = re.sub(r"[^\S\n]+", " ", re.sub("['`]", "", plain)).replace("&", " and ").strip()
    words = []
    part = 0
    for token in TOKEN.finditer(plain):
        if token["comma"]:
            part += 1
        elif token["flat"]:
            words.append(Word(re.sub(r"\W", "", token["flat"]), "flat", part))
        elif token["number"]:
            words.append(Word(token["number"].replace(" ", ""), "number", part))
        elif not token["filler"]:
            words.append(Word(token["word"] or token["ordinal"], "word", part, bool(token["dot"])))
    return words


def without_flats(text: str) -> str:
    """Return the text as it was written, without its flats and floors."""
    any_case = re.compile(TOKEN.pattern, re.VERBOSE | re.IGNORECASE)
    kept = any_case.sub(lambda token: "" if token["flat"] else token[0], text[:MAX_LENGTH])
    return ", ".join(" ".join(part.split()) for part in kept.split(",") if part.strip(" ."))


def long_key(words: Sequence[Word]) -> str:
    """Return the words as they were spelt, run together."""
    return _joined([word.text for word in words])


def short_key(words: Sequence[Word]) -> str:
    """Return the words run together, with all that can be abbreviated in its short form."""
    key = _joined([word.short for word in words])
    return ENDING.sub(lambda ending: ENDINGS[ending[0]], key)


def _joined(texts: list[str]) -> str:
    """Run the texts together, but keep numbers apart, since "4 2nd St" is not "42nd St"."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(texts))


def keys_of(words: Sequence[Word]) -> set[str]:
    """Return the keys of a phrase. Two phrases are the same if they share a key."""
    return {long_key(words), short_key(words)} - {""}


def spellings(name: str) -> list[list[Word]]:
    """Return the words of a name, and then those of its spelling with "oe" for "ö", if any."""
    composed = unicodedata.normalize("NFC", name).lower()
    variants = dict.fromkeys([composed, composed.translate(DIGRAPHS)])
    return [words for variant in variants if (words := split_words(variant))]


def phrases(words: Sequence[Word]) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each run of words that has no comma in it."""
    for start, end in itertools.combinations(range(len(words) + 1), 2):
        if end - start <= MAX_PHRASE_WORDS and words[start].part == words[end - 1].part:
            yield start, end
