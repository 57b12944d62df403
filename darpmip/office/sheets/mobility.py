"""Recognise the words and codes with which offices give a rider's level of service.

The level says what a rider needs in the vehicle: a seat, a wheelchair place or a stretcher place.
The patterns are for text in lower case.
"""

import re
from collections import Counter
from typing import Any

from darpmip.office.sheets import cells
from darpmip.office.sheets.statuses import is_negated

AMBULATORY = "ambulatory"
WHEELCHAIR = "wheelchair"
STRETCHER = "stretcher"
LEVELS = (AMBULATORY, WHEELCHAIR, STRETCHER)  # from the least to the most demanding

WHEELCHAIR_WORDS = re.compile(
    r"wheel ?chair|\b(wc|w/c|wch|wchr|pwc|mwc)\b|power ?chair|scooter|rolstoel|rollstuhl"
    r"|fauteuil roulant|silla de ruedas"
)
STRETCHER_WORDS = re.compile(r"stretcher|gurney|brancard")
AMBULATORY_WORDS = re.compile(
    r"ambul(?!ance|ette)|\bamb\b|walk|cane|stick|crutch|rollator|frame|seat|standard|regular|none"
    r"|^(no|-|n/a)$"
)
# A code is the whole of a cell, and has its meaning only in a column for the level of service.
CODES = {
    AMBULATORY: re.compile(r"a|am|amb|ambi|sedan|car|taxi|livery|(curb|kerb|door).(to|2).\w+"),
    WHEELCHAIR: re.compile(r"w|wh|whl|[bemopx]?wc[hrv]?|wav|wcv|(para.?)?lift( van)?|ambulette"),
    STRETCHER: re.compile(r"s|st|str|stch|g|gur|gurn|litter|lying|liegend|camilla"),
}
# These words tell the driver nothing, so they are not shown as a note.
UNAIDED = re.compile(r"ambulatory|ambulant|amb|am|a|none|no|-|n/a")
# This is a code with its count before or after it, such as `AM2`, `WH 1` or `2 x wheelchair`.
PARTY_PART = re.compile(
    r"(?:(?P<before>\d{1,2}) ?x? ?)?(?P<code>[^\d:=]+?)(?:[ :=x]*(?P<after>\d{1,2}))?"
)
ESCORT_CODE = re.compile(r"(pca|esc|escort|att|attendant|com|comp|companion|gue|guest|carer)s?")


def level_in_text(text: str) -> str | None:
    """Return the level of service that a free text mentions, or None if it mentions none."""
    words = text.casefold()
    if (found := STRETCHER_WORDS.search(words)) and not is_negated(found):
        return STRETCHER
    if found := WHEELCHAIR_WORDS.search(words):
        return AMBULATORY if is_negated(found) else WHEELCHAIR
    found = AMBULATORY_WORDS.search(words)
    return AMBULATORY if found and not is_negated(found) else None


def level_of(cell: str) -> str | None:
    """Return the level of service that a cell gives in words or as a code, or None."""
    code = cell.casefold().strip(". ")
    by_code = (level for level, pattern in CODES.items() if pattern.fullmatch(code))
    return next(by_code, None) or level_in_text(cell)


def party(cell: Any) -> Counter[str]:
    """Parse a list such as `AM1,WH1`, and return the number of people at each level of service."""
    counts: Counter[str] = Counter()
    for part in re.split(r"[,;+]", cells.text(cell).casefold()):
        found = PARTY_PART.fullmatch(part.strip())
        level = None
        if found:
            level = AMBULATORY if ESCORT_CODE.fullmatch(found["code"]) else level_of(found["code"])
        if not found or not level or (found["before"] and found["after"]):
            raise ValueError("expected levels of service with their counts, such as AM1,WC1")
        counts[level] += int(found["before"] or found["after"] or 1)
    if not counts.total():
        raise ValueError("counts nobody")
    return counts
