"""Find the house number beside a street's name in an address, and the houses that have it.

A word's `part` counts the commas before the word. A *doubt* is a text that tells the user why a
match is uncertain.
"""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from darpmip.office.addresses.abbreviations import COMPASS_POINTS
from darpmip.office.addresses.sites import Site
from darpmip.office.addresses.spelling import Word, split_words

MAX_HOUSE_NUMBER_DIGITS = 4  # A longer number may be a postcode.
NUMBER_WORDS = ("bis", "ter")  # French addresses have these in place of a letter.


class HouseNumber(NamedTuple):
    """A HouseNumber is a number such as "12", "12 B" or "12-14"."""

    first: int
    letter: str = ""
    last: int | None = None  # the number after a hyphen or a slash

    def covers(self, number: int) -> bool:
        """Tell whether this is a range that has the number, on the same side of the street."""
        if self.last is None:
            return False
        low, high = sorted((self.first, self.last))
        # A range such as 12-15, with one odd end, has the numbers of both sides.
        return low <= number <= high and (number - low) % 2 in (0, (high - low) % 2)


class TypedNumber(NamedTuple):
    """A TypedNumber is a house number as the user typed it, in `words[start:end]`."""

    number: HouseNumber
    start: int
    end: int


def number_at(words: Sequence[Word], index: int) -> TypedNumber | None:
    """Return the house number that begins at this word, with its letter, or None."""
    if not 0 <= index < len(words) or words[index].kind != "number":
        return None
    (digits, letter), *others = re.findall(r"(\d+)([a-z]?)", words[index].text)
    last = next((int(other_digits) for other_digits, _ in others), None)
    number = HouseNumber(int(digits), letter, last)
    if not number.letter and index + 1 < len(words):
        following = words[index + 1]
        if following.part == words[index].part and _is_letter(following):
            return TypedNumber(number._replace(letter=following.text), index, index + 2)
    return TypedNumber(number, index, index + 1)


def _is_letter(word: Word) -> bool:
    return word.text in NUMBER_WORDS or (len(word.text) == 1 and word.text.isalpha())


def numbers_beside(words: Sequence[Word], start: int, end: int) -> list[TypedNumber]:
    """Return the numbers next to the street that takes up `words[start:end]`, the likeliest first.

    A number is less likely if a comma separates it from the street, and next if it stands before
    the street and may be a postcode. Both numbers are returned only if they are equally likely.
    Then the one before the street is first, since a flat's number follows the house's.
    """
    before = number_at(words[:start], start - 1)
    lettered = number_at(words[:start], start - 2)
    if not before and lettered and lettered.end == start:
        # The N of "12 N Main St" is no letter of the house, even if only "Main St" is known.
        is_compass_point = words[start - 1].text in COMPASS_POINTS
        before = number_at(words[: start - 1], start - 2) if is_compass_point else lettered
    numbers = [number for number in (before, number_at(words, end)) if number]

    def unlikeliness(typed: TypedNumber) -> tuple[bool, bool]:
        word = words[typed.start]
        may_be_postcode = len(word.text) > MAX_HOUSE_NUMBER_DIGITS and word.text.isdigit()
        return word.part != words[start].part, may_be_postcode and typed is before

    numbers.sort(key=unlikeliness)
    # In "4 Elm St, 45402" and "Flat 3, 4 Elm St", the second number is no rival of the first.
    return [each for each in numbers if unlikeliness(each) == unlikeliness(numbers[0])]


@functools.lru_cache(maxsize=4096)
def numbers_of(written: str) -> list[HouseNumber]:
    """Return the numbers of a site. A map may give several, as "4;6", or add a floor to one."""
    numbers: list[HouseNumber] = []
    for piece in re.split("[;,]", written):
        words = split_words(piece)
        starts = (index for index, word in enumerate(words) if word.kind == "number")
        typed = number_at(words, next(starts, -1))
        # A later piece counts only if it is nothing but a number.
        if typed and (not numbers or typed.end - typed.start == len(words)):
            numbers.append(typed.number)
    return numbers


def houses_with(
    wanted: HouseNumber, houses: Sequence[Site], is_complete: bool
) -> tuple[list[Site], str]:
    """Return the houses of a street that best fit a number, and the doubt about them, if any.

    A letter that no house has is taken for a staircase or a flat. That is a doubt unless the houses
    are from a source that `is_complete`, as a map is and an address book is not.
    """
    numbered = [(number, house) for house in houses for number in numbers_of(house.number)]
    if same := [house for number, house in numbered if number == wanted]:
        return same, ""
    if same := [house for number, house in numbered if number == wanted._replace(letter="")]:
        if not is_complete:
            return same, "the number differs"
        # The staircase may be as far from the main door as the other staircases are.
        lettered = (house for number, house in numbered if number.first == wanted.first)
        return list(dict.fromkeys([*same, *lettered])), ""
    near = [house for number, house in numbered if number.first == wanted.first]
    near = near or [house for number, house in numbered if number.covers(wanted.first)]
    return near, "the number differs"


def nearest_houses(wanted: HouseNumber | None, houses: Sequence[Site]) -> list[Site]:
    """Return one house for each number of a street, with the nearest to `wanted` first."""
    by_number = {number: house for house in houses for number in numbers_of(house.number)}
    target = wanted.first if wanted else 0
    ordered = sorted(by_number, key=lambda number: (abs(number.first - target), number.letter))
    return list(dict.fromkeys(by_number[number] for number in ordered))
