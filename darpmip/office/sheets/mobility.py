"""Recognise the words with which offices say how a rider travels, such as "wheelchair".

The patterns are for text in lower case.
"""

import re

from darpmip.office.sheets.statuses import is_negated

WHEELCHAIR = re.compile(
    r"wheel ?chair|\b(wc|w/c|wch|wchr|pwc|mwc)\b|power ?chair|scooter|rolstoel|rollstuhl"
    r"|fauteuil roulant|silla de ruedas"
)
STRETCHER = re.compile(r"stretcher|gurney|brancard")
# These words tell the driver nothing, so they are not shown as a note.
UNAIDED = re.compile(r"ambulatory|ambulant|amb|none|no|-|n/a")
WALKS = re.compile(
    r"ambul|\bamb\b|walk|cane|stick|crutch|rollator|frame|seat|standard|regular|none|^(no|-|n/a)$"
)


def mobility_of(text: str) -> str | None:
    """Return "wheelchair", "stretcher" or "walks", or None if the words are not known."""
    words = text.casefold()
    if STRETCHER.search(words):
        return "stretcher"
    if found := WHEELCHAIR.search(words):
        return "walks" if is_negated(found) else "wheelchair"
    found = WALKS.search(words)
    return "walks" if found and not is_negated(found) else None
